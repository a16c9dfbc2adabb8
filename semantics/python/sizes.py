"""How large the result of a call on constants would be, found before it is made.

Most results are no larger than their operands, broadcast together. The rest are listed here by
name, with the parameters of the library's function. A method's receiver is the first of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from arrows.primitives.packed import MOST_PACKED
from arrows.primitives.structures import MOST_ITEMS

MOST_BITS = 100_000
MOST_FACTORS = 10_000


def _shape(x: Any) -> tuple[int, ...]:
    """As `np.shape`, but a nested list is judged by its first row, and is not copied."""
    if isinstance(x, list | tuple | range):
        return (len(x), *_shape(x[0])) if x else (0,)
    shape = getattr(x, "shape", ())
    return shape if isinstance(shape, tuple) else ()


def _size(x: Any) -> int:
    return math.prod(_shape(x))


def _volume(shape: Any) -> int:
    return abs(math.prod(map(int, np.ravel(shape))))


def _largest(x: Any) -> int:
    return int(np.max(x, initial=0))


def _all_pairs(*operands: Any, **_: Any) -> int:
    return math.prod(map(_size, operands))


def _pairs_of_rows(a: Any, b: Any = None, *_: Any, rowvar: bool = True, **__: Any) -> int:
    rows = [_shape(x)[0 if rowvar else -1] for x in (a, b) if len(_shape(x)) > 1]
    return rows[0] * rows[-1] if rows else 1


def _product(a: Any, b: Any, *_: Any, **__: Any) -> int:
    return math.prod(_shape(a)[:-1]) * (_shape(b)[-1] if len(_shape(b)) > 1 else 1)


def _steps(start: Any = 0, stop: Any = None, step: Any = 1, *_: Any, **__: Any) -> float:
    return float(start if stop is None else stop - start) / float(step)


def _padded(array: Any, pad_width: Any, *_: Any, **__: Any) -> int:
    return math.prod(n + 2 * _largest(pad_width) for n in _shape(array))


def _joined(parts: Any, *_: Any, **__: Any) -> int:
    return sum(map(_size, parts))


def _grid(container: Any, key: Any) -> float:
    """`np.mgrid` and `np.r_` make an array of each slice, and arrays of indexes broadcast."""
    parts = key if isinstance(key, tuple) else (key,)
    if _shape(container):
        return _broadcast(*parts)
    spans = [x for x in parts if isinstance(x, slice) and isinstance(x.stop, int | float)]
    is_maker = type(container).__module__.startswith("numpy")
    return is_maker * math.prod(_steps(x.start or 0, x.stop, x.step or 1) for x in spans)


def _merged(left: Any, right: Any, how: str = "", *_: Any, **__: Any) -> int:
    return len(left) * len(right) if how == "cross" else 0


_BY_NAMES: dict[str, Callable[..., float]] = {
    "zeros ones full indices": lambda shape, *_, **__: _volume(shape),
    "zeros_like ones_like full_like": lambda *_, shape=0, **__: _volume(shape),
    "broadcast_to resize": lambda _, shape, *__, **___: _volume(shape),
    "eye tri": lambda N, M=None, *_, **__: N * (M or N),
    "identity hilbert pascal hadamard triu_indices tril_indices": lambda n, *_, **__: n * n,
    "diag diagflat": lambda v, k=0: (len(v) + abs(k)) ** 2 if len(_shape(v)) == 1 else 0,
    "toeplitz circulant hankel pdist": lambda c, *_, **__: len(c) ** 2,
    "vander": lambda x, N=None, *_, **__: len(x) * (N or len(x)),
    "arange": _steps,
    "linspace logspace geomspace": lambda start, stop, num=50, *_, **__: _size(start) * num,
    "tile": lambda A, reps: _size(A) * _volume(reps),
    "repeat": lambda a, repeats=0, *_, **__: _size(a) * _largest(repeats),
    "pad": _padded,
    "bincount": lambda x, weights=None, minlength=0: max(_largest(x), minlength),
    "histogram cut qcut": lambda _, bins=0, *__, **___: _largest(bins) * (not _shape(bins)),
    "date_range": lambda *_, periods=0, **__: periods,
    "outer kron meshgrid": _all_pairs,
    "cov corrcoef cdist distance_matrix inner": _pairs_of_rows,
    "dot matmul": _product,
    "concatenate concat stack hstack vstack column_stack": _joined,
    "merge": _merged,
    "bartlett blackman hamming hanning kaiser fftfreq": lambda M, *_, **__: M,
    "fft ifft rfft irfft": lambda a, n=0, *_, **__: n or 0,
    "getitem": _grid,
}
_GROWTH = {name: size for names, size in _BY_NAMES.items() for name in names.split()}


def _broadcast(*operands: Any, **named: Any) -> int:
    shapes = [shape for x in (*operands, *named.values()) if (shape := _shape(x))]
    try:
        return math.prod(
            np.broadcast_shapes(*shapes) if shapes[1:] else shapes[0] if shapes else ()
        )
    except ValueError:
        return max(map(math.prod, shapes))


def _python_excess(name: str, args: Sequence[Any]) -> str | None:
    """The limits on Python's own integers and sequences."""
    counts = [abs(int(x)) for x in args if isinstance(x, int | np.integer)]
    sequences = [x for x in args if isinstance(x, str | list | tuple)]
    if name in ("factorial", "comb", "perm") and counts and counts[-1] > MOST_FACTORS:
        return f"{name} is limited to {MOST_FACTORS:,}: use math.lgamma"
    if name in ("pow", "ipow", "lshift", "ilshift") and len(args) == 2 and counts:
        parts = [getattr(args[0], part, 0) for part in ("numerator", "denominator")]
        bits = 1 if name.endswith("lshift") else max(int(x).bit_length() for x in parts) - 1
        if isinstance(args[1], int) and bits * abs(args[1]) > MOST_BITS:
            return f"this power is past the limit of {MOST_BITS:,} bits"
    length = max([(x.stop - x.start) // x.step for x in args if isinstance(x, range)], default=0)
    length *= name not in ("len", "getitem", "is_in", "member")
    if name in ("mul", "imul", "ljust", "rjust", "center", "zfill") and sequences and counts:
        length = counts[0] * (len(sequences[0]) if name.endswith("mul") else 1)
    if length > MOST_ITEMS:
        return f"a sequence of {length:,} items is past the limit of {MOST_ITEMS:,}"
    return None


def excess(name: str, args: Sequence[Any], named: Mapping[str, Any]) -> str | None:
    """The limit that this call would pass, if any."""
    if problem := _python_excess(name, [*args, *named.values()]):
        return problem
    try:
        size = (_GROWTH.get(name) or _broadcast)(*args, **named)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return None  # the call itself will say what is wrong
    if size > MOST_PACKED:
        return f"`{name}` would make {size:,.0f} items, past the limit of {MOST_PACKED:,}"
    return None
