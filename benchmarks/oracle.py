"""Compare generated programs with CPython.

    python -m benchmarks.oracle [COUNT [FIRST_SEED [EVERY]]]

Each is run forward and on the tape, for every outcome of its draws. One in EVERY also goes through
`sample`, `bounds` and `verify`, which take most of the time.
"""

import random
import sys
import traceback
from collections import Counter

from tests.frontend.generated import verdict


def main(count: int = 20_000, first: int = 0, every: int = 1) -> int:
    verdicts: Counter[str] = Counter()
    for seed in range(first, first + count):
        try:
            verdicts[verdict(random.Random(seed), seed % every == 0)] += 1
        except Exception as error:
            verdicts["disagrees"] += 1
            print(f"seed {seed}:", *traceback.format_exception(error, limit=-2), flush=True)
        if verdicts.total() % 1000 == 0 or verdicts.total() == count:
            print(dict(verdicts), flush=True)
    return verdicts["disagrees"]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
