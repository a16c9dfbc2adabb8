"""Section 7: find the inputs on which a formula is inaccurate, and prove that its repair is not."""

import math
from collections.abc import Callable

from drbayes.floats import error_bound, inaccurate_inputs

HALF_ULP = 0.5
"""The paper takes libm to be correctly rounded. The default allows it more."""
UNIT = (1e-300, 1 - 2**-53)
"""The doubles in (0, 1), but for a p so small that the quotient overflows."""


def geometric_naively(u: float, p: float) -> float:
    return math.log(u) / math.log(1 - p)


def geometric(u: float, p: float) -> float:
    return math.log(u) / math.log1p(-p)


def hypot(x: float, y: float) -> float:
    """√(x² + y²), with no overflow in the squares."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    ratio = small / large
    return large * math.sqrt(1 + ratio * ratio)


def sqrt1pm1(x: float) -> float:
    """√(1 + x) - 1, with no cancellation."""
    return x / (1 + math.sqrt(1 + x))


def sinh(x: float) -> float:
    y = math.expm1(abs(x))
    size = (y + y / (y + 1)) / 2
    return size if x >= 0 else -size


def report(
    function: Callable[..., float], ranges: list[tuple[float, float]], rtol: float = 0.005
) -> None:
    bound = error_bound(function, ranges, rtol=rtol, libm=HALF_ULP)
    print(f"  {function.__name__:10}{math.ceil(bound * 100) / 100:.2f}ε")


def main() -> None:
    inputs = inaccurate_inputs(geometric_naively, [UNIT, UNIT], 3, n=10_000, seed=0, libm=HALF_ULP)
    (u_low, u_high), (p_low, p_high) = inputs.quantile([0, 1])
    print("log(u) / log(1 - p) may err by more than 3ε for")
    print(f"  u in ({u_low:.3f}, {u_high:.3f}) and p in ({p_low:.3f}, {p_high:.3f})")

    print("proved bounds:")
    report(geometric, [UNIT, UNIT])
    report(hypot, [(1e-300, 1e300), (-1e300, 1e300)], rtol=0.25)  # each scale has a worst case
    report(sqrt1pm1, [(1e-300, 1e300)])
    report(sinh, [(1e-300, 700)], rtol=0.05)


if __name__ == "__main__":
    main()
