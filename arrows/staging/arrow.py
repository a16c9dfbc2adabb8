"""The staging arrow's combinators. Its computations are data, so that a run can be suspended."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from arrows.failure import Bottom, Failure, Site
from arrows.primitive import Located, Primitive
from arrows.primitives.each import Each
from arrows.primitives.plumbing import Constant, Identity, Projection
from arrows.primitives.uniform import UNIT
from arrows.quantile import Quantile, Variadic
from sets.values import Value


@dataclass(eq=False, slots=True)
class Plumbing:
    """Rearranges a value without looking at its scalars, and so leaves nothing on the tape."""

    run: Callable[[Value], Value]
    sides: tuple[int, ...] | None = None
    """The chain of projections that it is, if it is one."""
    constants: tuple[Value, ...] = ()
    depth: int = 1
    """How many of Python's frames `run` takes."""


@dataclass(eq=False, slots=True)
class Apply:
    primitive: Primitive[Any, Any]
    site: Site | None


@dataclass(eq=False, slots=True)
class Sample:
    """`random` fused with an inverse CDF. It takes the parameters."""

    quantile: Quantile | Variadic
    site: Site | None = None


@dataclass(eq=False, slots=True)
class Compose:
    first: Code
    second: Code


@dataclass(eq=False, slots=True)
class Both:
    left: Code
    right: Code


@dataclass(eq=False)
class Ifte:
    test: Code
    then: Code
    otherwise: Code

    @cached_property
    def guards_recursion(self) -> bool:
        return any(code is self for code in reachable(self.then, self.otherwise))


@dataclass(eq=False)
class Lazy:
    thunk: Callable[[], Code]

    @cached_property
    def forced(self) -> Code:
        return self.thunk()


Code: TypeAlias = Plumbing | Apply | Sample | Compose | Both | Ifte | Lazy

_RANDOM = Sample(UNIT)
_DEEPEST = 100
"""Deeper plumbing is left to the evaluator, whose stack is not Python's."""


def reachable(*roots: Code) -> Iterator[Code]:
    """Every computation inside `roots`, once, in an order that depends on the program alone."""
    seen: set[Code] = set()
    pending = list(roots)
    while pending:
        code = pending.pop()
        if code in seen:
            continue
        seen.add(code)
        yield code
        if isinstance(code, Compose):
            pending += code.first, code.second
        elif isinstance(code, Both):
            pending += code.left, code.right
        elif isinstance(code, Ifte):
            pending += code.test, code.then, code.otherwise
        elif isinstance(code, Lazy):
            pending.append(code.forced)


def _projections(sides: tuple[int, ...]) -> Plumbing:
    def project(value: Value) -> Value:
        for side in sides:
            if type(value) is not tuple or len(value) != 2:
                raise Failure(Bottom("bug", "type error: a projection takes a pair"))
            value = value[side]
        return value

    return Plumbing(project, sides)


def _fused(run: Callable[[Value], Value], a: Plumbing, b: Plumbing) -> Plumbing | None:
    depth = 1 + max(a.depth, b.depth)
    return Plumbing(run, None, a.constants + b.constants, depth) if depth <= _DEEPEST else None


def _without_random(arguments: Code, arity: int) -> Code | None:
    """`arguments` with a placeholder for the last of them, provided that it is `random`."""
    if arity == 1:
        return _projections(()) if arguments is _RANDOM else None
    if not isinstance(arguments, Both):
        return None
    rest = _without_random(arguments.right, arity - 1)
    return None if rest is None else STAGING.pair(arguments.left, rest)


class StagingArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Code:
        if isinstance(f, Identity):
            return _projections(())
        if isinstance(f, Projection):
            return _projections((f.side,))
        if isinstance(f, Constant):
            value = f.value
            return Plumbing(lambda _: value, constants=(value,))
        return Apply(f.primitive, f.site) if isinstance(f, Located) else Apply(f, None)

    def compose(self, first: Code, second: Code, /) -> Code:
        if isinstance(first, Plumbing) and isinstance(second, Plumbing):
            if first.sides is not None and second.sides is not None:
                return _projections(first.sides + second.sides)
            f, g = first.run, second.run
            return _fused(lambda x: g(f(x)), first, second) or Compose(first, second)
        if isinstance(second, Apply) and isinstance(second.primitive, Quantile | Variadic):
            parameters = _without_random(first, second.primitive.arity)
            if parameters is not None:
                return Compose(parameters, Sample(second.primitive, second.site))
        if isinstance(second, Apply) and isinstance(second.primitive, Each):
            assert isinstance(first, Both)
            return Compose(first.left, Apply(second.primitive.fused, second.site))
        return Compose(first, second)

    def pair(self, left: Code, right: Code, /) -> Code:
        if isinstance(left, Plumbing) and isinstance(right, Plumbing):
            f, g = left.run, right.run
            return _fused(lambda x: (f(x), g(x)), left, right) or Both(left, right)
        return Both(left, right)

    def ifte(self, test: Code, then: Code, otherwise: Code, /) -> Code:
        return Ifte(test, then, otherwise)

    def lazy(self, thunk: Callable[[], Code], /) -> Code:
        return Lazy(thunk)

    def random(self) -> Code:
        return _RANDOM


STAGING = StagingArrow()
