"""`python -m benchmarks.guarantees [NAME ...]` prints widths, verdicts and times."""

import sys
import time

from benchmarks.guarantees.claims import FALSE_CLAIMS, TRUE_CLAIMS
from benchmarks.guarantees.events import EVENTS
from benchmarks.guarantees.means import MEANS
from drbayes.guarantees import bounds, mean_bounds, verify


def main(names: list[str]) -> int:
    """Fails if an answer is false. One that is only wide or unknown is marked."""
    false = 0
    for enclose, cases in ((bounds, EVENTS), (mean_bounds, MEANS)):
        print(f"\n{enclose.__name__:30}{'lower':>14}{'upper':>14}{'width':>9}{'asked':>9}{'s':>6}")
        for name in filter(cases.__contains__, names or cases):
            model, truth, rtol, error = cases[name]
            start = time.perf_counter()
            found = enclose(model, rtol=rtol)
            seconds, slack = time.perf_counter() - start, 4 * error + 1e-9 * abs(truth)
            holds = found.lower - slack <= truth <= found.upper + slack
            false += not holds
            print(
                f"{name:30}{found.lower:14.7g}{found.upper:14.7g}"
                f"{(found.upper - found.lower) / abs(truth):9.1e}{rtol:9.0e}{seconds:6.1f}",
                "FALSE" if not holds else "wide" if found.note else "",
                flush=True,
            )
    print(f"\n{'verify':30}{'status':>14}{'s':>6}")
    for wrong, claims in (("refuted", TRUE_CLAIMS), ("proved", FALSE_CLAIMS)):
        for claim in (x for x in claims if not names or x.__name__ in names):
            start = time.perf_counter()
            status = verify(claim).status
            false += status == wrong
            row = f"{claim.__name__:30}{status:>14}{time.perf_counter() - start:6.1f}"
            print(row, "FALSE" if status == wrong else "", flush=True)
    return 1 if false else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
