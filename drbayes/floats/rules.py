"""Each operation's abstract-float program, staged once, to be run on intervals or on slots."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from numbers import Real
from typing import Generic, NamedTuple, TypeVar

from arrows.numeric import Numeric
from arrows.staging import STAGING, Input, Operation, Returned, Slot, in_order, stage
from drbayes.floats import abstract, comparison, elementary, trigonometric
from drbayes.floats.abstract import HALF_ULP, LEAST_NORMAL, Float
from drbayes.programs import lower
from semantics.errors import ProgramError
from semantics.interpret import interpret
from sets.rounding import EXACT_INTEGERS, LARGEST
from sets.values import Number, Scalar, Tagged, Unknown

T = TypeVar("T")

CORRECTLY_ROUNDED: dict[str, Callable[..., Float]] = {
    "add": abstract.fladd,
    "sub": abstract.flsub,
    "mul": abstract.flmul,
    "div": abstract.fldiv,
    "neg": abstract.flneg,
    "abs": abstract.flabs,
    "sqrt": abstract.root,  # the function's own tape checks the domain
    "to_real": abstract.flfloat,
    "lt": comparison.fllt,
    "le": comparison.flle,
    "eq": comparison.fleq,
    "ne": comparison.flne,
    "not": comparison.flnot,
    "and": comparison.fland,
    "or": comparison.flor,
    "select": comparison.flif,
    "max": comparison.flmax,
    "min": comparison.flmin,
    "floor": comparison.flfloor,
    "ceil": comparison.flceil,
    "trunc": comparison.fltrunc,
    "round": comparison.flround,
}
FROM_LIBM: dict[str, Callable[..., Float]] = {
    "exp": elementary.flexp,
    "exp2": elementary.flexp2,
    "expm1": elementary.flexpm1,
    "log": elementary.fllog,
    "log2": elementary.fllog2,
    "log10": elementary.fllog10,
    "log1p": elementary.fllog1p,
    "pow": elementary.flpow,
    "cbrt": elementary.flcbrt,
    "hypot": elementary.flhypot,
    "sin": trigonometric.flsin,
    "cos": trigonometric.flcos,
    "tan": trigonometric.fltan,
    "asin": trigonometric.flasin,
    "acos": trigonometric.flacos,
    "atan": trigonometric.flatan,
    "atan2": trigonometric.flatan2,
    "sinh": trigonometric.flsinh,
    "cosh": trigonometric.flcosh,
    "tanh": trigonometric.fltanh,
    "asinh": trigonometric.flasinh,
    "acosh": trigonometric.flacosh,
    "atanh": trigonometric.flatanh,
    "erf": trigonometric.flerf,
}


class Fields(NamedTuple, Generic[T]):
    """A `Float` whose fields are intervals, or slots."""

    value: T
    error: T
    distance: T
    broken: T


class Rule:
    """A program from abstract floats to one, as a straight line of operations.

    `pattern` numbers its arguments, so that in x * x the two are known to be the same.
    """

    def __init__(self, program: Callable[..., Float], pattern: Sequence[int], *constants: Number):
        made = {i: (Input("real"), Input("real"), Input("real"), Input("bool")) for i in pattern}
        self.inputs = [slot for i in pattern for slot in made[i]]
        args = [*(Float._make(made[i]) for i in pattern), *constants]
        outcome = stage(interpret(lower(program, args, fold=False), STAGING)).outcome
        assert isinstance(outcome, Returned) and isinstance(outcome.value, Tagged)
        self.outputs = [x for x in outcome.value.fields if isinstance(x, (Unknown, int, float))]
        self.steps = [slot for slot in in_order(self.outputs) if isinstance(slot, Operation)]

    def run(
        self, apply: Callable[..., T], of_number: Callable[[Number], T], args: Sequence[Fields[T]]
    ) -> Fields[T]:
        fields = (field for arg in args for field in arg)
        known: dict[Unknown, T] = dict(zip(self.inputs, fields, strict=True))

        def meaning(scalar: Scalar) -> T:
            return known[scalar] if isinstance(scalar, Unknown) else of_number(scalar)

        for step in self.steps:
            known[step] = apply(step.op, *map(meaning, step.args))
        return Fields(*map(meaning, self.outputs))


staged = lru_cache(maxsize=1024)(Rule)


def rule_for(op: Numeric, args: Sequence[Scalar], libm: float) -> tuple[Rule, Sequence[Scalar]]:
    """The rule for `op` of `args`, and the arguments to run it on."""
    program: Callable[..., Float]
    constants: tuple[Number, ...] = ()
    first, last = args[0], args[-1]
    if op.name == "mul" and _is_power_of_two(first):
        program, args = abstract.flscale, (last, first)
    elif op.name == "mul" and _is_power_of_two(last):
        program = abstract.flscale
    elif op.name == "div" and not isinstance(last, Unknown) and _is_power_of_two(last):
        program, args = abstract.flscale, (first, 1 / last)
    elif op.name == "pow" and not isinstance(last, Unknown) and _is_whole(last):
        program, args, constants = elementary.flpown, (first,), (int(last), libm)
    elif op.name in CORRECTLY_ROUNDED:
        program = CORRECTLY_ROUNDED[op.name]
    elif op.name in FROM_LIBM:
        program, constants = FROM_LIBM[op.name], (libm,)
    else:
        raise ProgramError(f"drbayes.floats has no model of the rounding error of {op.name}")
    pattern = tuple(args.index(arg) if isinstance(arg, Slot) else i for i, arg in enumerate(args))
    return staged(program, pattern, *constants), args


def of_constant(x: Number) -> Fields[Number]:
    """A long integer or a fraction is rounded when it meets a double."""
    if isinstance(x, float) or (-LARGEST <= x <= LARGEST and float(x) == x):
        return Fields(float(x), 0.0, 0.0, False)
    if not LEAST_NORMAL <= max(x, -x) <= LARGEST:
        raise ProgramError("a constant in the function is outside the range of normal doubles")
    return Fields(x, HALF_ULP, math.ulp(float(x)) / 2, False)


def checked_libm(libm: object) -> float:
    if isinstance(libm, bool) or not isinstance(libm, Real):
        raise TypeError(f"libm must be a number of ulps, not {libm!r}")
    if not 0.5 <= float(libm) < math.inf:
        raise ValueError(f"libm must be finite and at least 0.5 ulps, not {libm!r}")
    return float(libm)


def _is_power_of_two(x: Scalar) -> bool:
    return (isinstance(x, (int, float)) and 1e-300 < abs(x) < 1e300 and float(x) == x) and abs(
        math.frexp(x)[0]
    ) == 0.5


def _is_whole(x: Number) -> bool:
    return -EXACT_INTEGERS < x < EXACT_INTEGERS and x == int(x)
