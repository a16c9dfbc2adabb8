"""What `AFFINE` gains over rectangles, and what it costs: `python -m benchmarks.domains`."""

import math
import time

from arrows import ABSTRACT_PREIMAGE_STAR, AFFINE, AbstractPreimageStar
from drbayes import lower, normal, random
from semantics import Refinement
from sets import atoms

SPLITS = 16


def cancels():
    x, y = random(), random()
    return (x + y) - x < 0.25


def residual():
    a = normal(0, 10)
    return normal(a, 1) - a > 2


def mixture():
    x = random()
    return 3 * x - 2 * x < 0.1


def disc():
    x, y = random(), random()
    return x * x + y * y < 1


TRUTHS = {cancels: 0.25, residual: math.erfc(math.sqrt(2)) / 2, mixture: 0.1, disc: math.pi / 4}


def covered(model, arrow):
    """The measures of the cover before and after splitting, and the CPU seconds of the latter."""
    refinement = Refinement(lower(model), arrow, atoms(True))
    before = sum(map(refinement.measure, refinement.cover(0)))
    start = time.process_time()
    after = sum(map(refinement.measure, refinement.cover(SPLITS)))
    return float(before), float(after), time.process_time() - start


if __name__ == "__main__":
    print("| Program | Truth | Rectangles | `AFFINE` | Time |\n|---|---|---|---|---|")
    for model, truth in TRUTHS.items():
        # Each is run twice and the second is timed, so that both find the interval rules cached.
        arrows = [ABSTRACT_PREIMAGE_STAR, AbstractPreimageStar(AFFINE)] * 2
        *_, boxed, affine = (covered(model, arrow) for arrow in arrows)
        measures = " | ".join(f"{before:.3g} → {after:.3g}" for before, after, _ in (boxed, affine))
        print(f"| `{model.__name__}` | {truth:.3g} | {measures} | {affine[2] / boxed[2]:.1f} |")
