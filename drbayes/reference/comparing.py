"""`compare`: the exact and the abstract semantics of a model, side by side."""

from __future__ import annotations

import inspect
from functools import partial
from types import FunctionType, MethodType
from typing import TYPE_CHECKING, Any

from arrows.abstract_preimage_star import ABSTRACT_PREIMAGE_STAR, AbstractStar
from arrows.primitive import Algebra
from arrows.primitives.structures import Builtin
from arrows.settings import own_settings
from drbayes.options import check_count, deadline_after
from drbayes.programs import lower
from drbayes.reference.conditions import refuse_factors
from semantics.given import is_in
from semantics.terms import Prim, Program
from sets.rectangles import UNIVERSE, Rect, rectangle
from sets.values import Value

if TYPE_CHECKING:
    from semantics.compare import Comparison


@own_settings()
def compare(
    model: Any,
    /,
    *args: Any,
    given: object = ...,
    depth: int | None = None,
    splits: int = 64,
    timeout: float | None = 20.0,
    arrow: AbstractStar[Any] = ABSTRACT_PREIMAGE_STAR,
    **kwargs: Any,
) -> Comparison:
    """The exact preimage of `given` under `model(*args, **kwargs)`, beside the abstract cover.

    `given` may also follow a value for every parameter of the model: `compare(model, True)`.
    Runs are followed for `depth` branches, or by default for as many as it takes. What the exact
    side cannot work out, in half of `timeout`, is reported as undecided.
    """
    if given is ... and _has_one_too_many(model, args, kwargs):
        args, given = args[:-1], args[-1]
    depth = None if depth is None else check_count("depth", depth, least=0)
    splits = check_count("splits", splits, least=0)
    deadline = deadline_after(timeout)
    outputs, program = rectangle(given), lower(model, args, kwargs)
    refuse_factors(program)
    if outputs is not UNIVERSE:
        test = Builtin(_is_among, 1, outputs)
        program = Program(Prim(test, program.main), program.definitions)

    from semantics import compare as semantics  # It loads sympy.

    return semantics.compare(
        program,
        UNIVERSE if outputs is UNIVERSE else True,
        depth=depth,
        splits=splits,
        deadline=deadline,
        arrow=arrow,
    )


def _is_among(algebra: Algebra, outputs: Rect, x: Value) -> Value:
    return is_in(algebra, x, outputs)


def _has_one_too_many(model: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    if not isinstance(model, FunctionType | MethodType | partial):
        return len(args) == 1
    parameters = [p for p in inspect.signature(model).parameters.values() if p.name not in kwargs]
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return len(args) == len(positional) + 1 and all(p.kind != p.VAR_POSITIONAL for p in parameters)
