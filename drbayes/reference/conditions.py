"""What `observe` and `factor` come to under the paper's arrows, whose runs have no weights."""

from __future__ import annotations

from collections.abc import Callable

from arrows.primitive import PLAIN_VALUES
from arrows.primitives.structures import Builtin
from drbayes.conditioning import factor, observe
from semantics.terms import Prim, Program, subterms

_CONTINUOUS_READING = (
    "Under the paper's arrows `observe(a, b)` is `require(a == b)`, which has probability zero "
    "where `a` is continuous: use `sample` without `arrow`, or require an interval."
)


def _uses(program: Program, function: Callable[..., object]) -> list[Builtin]:
    primitives = (term.primitive for term in subterms(program) if isinstance(term, Prim))
    return [f for f in primitives if isinstance(f, Builtin) and f.function is function]


def refuse_factors(program: Program) -> None:
    """Raises `ProgramError` at once, even for a `factor` that few runs would reach."""
    for f in _uses(program, factor):
        f.evaluate(PLAIN_VALUES, 0.0)


def about_observations(program: Program) -> str:
    """What to add to the news that no run was found to meet the constraints."""
    return f" {_CONTINUOUS_READING}" if _uses(program, observe) else ""
