"""The name of a primitive that is made from a function, so that different operations differ.

| Name                  | Is                                                                      |
|-----------------------|-------------------------------------------------------------------------|
| `add`, `exp`, `lt`    | Python's operator or function. On numbers it is the `Numeric` so named  |
| `gt`, `ge`            | `lt` and `le`, with their arguments exchanged                           |
| `sum`, `axes.mean`    | a function of Python's own, or of one module of primitives              |
| `axes.reduce[max]`    | a function, with the parameters that the program's text fixes           |
| `log/2`, `max/3`      | a function of so many arguments, where their number is not the least    |
| `sorted/2(reverse)`   | the same, with its last arguments given by keyword                      |
"""

from __future__ import annotations

import inspect
import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache

from arrows.numeric import Numeric
from arrows.primitive import Primitive

_PYTHONS_OWN = {
    *("builtins", "aliasing", "changes", "control", "indexing", "mappings", "numbers"),
    *("operators", "reductions", "sequences", "series", "structures"),
}
"""The modules whose functions go by their bare names."""
_OPERATORS = {"arithmetic", "decision", "extreme", "on_numbers", "relation"}
"""These give the `Numeric` that is their first parameter its meaning on Python's values."""
_GUARDS = {"if_assigned", "refuse", "unshared", "conditioning.factor"}
"""Like `assert`, each is one operation, whatever its parameters have it say about the program."""
_EXCHANGED = {"lt": "gt", "le": "ge"}
_LONGEST_PARAMETER = 32


def name_of(
    function: Callable[..., object], arity: int, fixed: Sequence[object], keywords: Sequence[str]
) -> str:
    """Of `function(algebra, *fixed, *arguments)`, whose last arguments go by `keywords`."""
    name, (usual, in_order) = _text(function), _parameters(function, len(fixed))
    if name in _GUARDS:
        return name
    if name in _OPERATORS and isinstance(op := fixed[0], Numeric):
        name, usual = _EXCHANGED.get(op.name, op.name) if any(fixed[1:]) else op.name, op.arity
    elif fixed:
        if usual is None and isinstance(fixed[0], Numeric):
            usual = fixed[0].arity
        name += f"[{', '.join(_shortened(_text(x)) for x in fixed)}]"
    # `np.sum(a, axis=0)` is `np.sum(a, 0)`.
    if keywords and in_order[arity - len(keywords) : arity] == tuple(keywords):
        keywords = ()
    if arity != usual or keywords:
        name += f"/{arity}"
    return f"{name}({', '.join(keywords)})" if keywords else name


@lru_cache(maxsize=1024)
def _parameters(function: Callable[..., object], fixed: int) -> tuple[int | None, tuple[str, ...]]:
    """The least number of arguments, or None if it takes `*args`, and the positional names."""
    parameters = list(inspect.signature(function).parameters.values())[1 + fixed :]
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return None, ()
    least = sum(p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in parameters)
    return max(least, 1), tuple(p.name for p in parameters if p.kind < p.VAR_POSITIONAL)


def _text(x: object) -> str:
    if isinstance(x, Primitive):
        return x.name
    if type(x) is tuple or type(x) is list:
        return f"({', '.join(map(_text, x))})"
    if isinstance(x, type):
        return x.__name__
    if callable(x) and hasattr(x, "__name__"):
        name, home = x.__name__.strip("_"), getattr(x, "__module__", None) or "builtins"
        module = home.rpartition(".")[2]
        return name if module in _PYTHONS_OWN else f"{module}.{name}"
    return x if isinstance(x, str) and x.isidentifier() else repr(x)


def _shortened(text: str) -> str:
    """A checksum keeps apart long parameters that begin alike."""
    if len(text) <= _LONGEST_PARAMETER and "\n" not in text:
        return text
    start = " ".join(text[: _LONGEST_PARAMETER // 2].split())
    return f"{start}…{zlib.crc32(ascii(text).encode()):08x}"
