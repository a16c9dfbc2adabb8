"""How a call of a library's function is computed on values that may be random."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from arrows.numeric import Numeric
from arrows.primitives import arrays, operators
from sets.values import Value


class Rule(NamedTuple):
    """`function(algebra, *fixed, *arguments)`."""

    function: Callable[..., Value]
    fixed: tuple[Any, ...]
    iterates: bool = False
    """Whether an argument may be an iterator, such as a `zip`."""
    reads_all: bool = False
    """Whether it reads its first argument to the end, which may then be a generator."""

    @lru_cache(maxsize=1024)  # noqa: B019 (rules are constants)
    def mismatch(self, count: int, keywords: tuple[str, ...]) -> str | None:
        """What is wrong with such a call, if anything."""
        ops = [op for op in self.fixed if isinstance(op, Numeric)]
        if self.function in _APPLIES_ITS_OP and (keywords or count != ops[0].arity):
            return f"it takes {('one argument', 'two arguments')[ops[0].arity - 1]} and no keywords"
        function, fixed = self.function, self.fixed
        if function is arrays.array_method:
            function, fixed = fixed[0], fixed[1:]
        try:
            inspect.signature(function).bind(None, *fixed, *range(count), **dict.fromkeys(keywords))
        except TypeError as error:
            return str(error)
        return None


_APPLIES_ITS_OP = (
    operators.on_numbers,
    operators.elementwise,
    operators.arithmetic,
    arrays.logical,
)


def rule(function: Callable[..., Value], *fixed: object) -> Rule:
    return Rule(function, fixed)


def reader(function: Callable[..., Value], *fixed: object) -> Rule:
    return Rule(function, fixed, iterates=True, reads_all=True)
