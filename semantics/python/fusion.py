"""Two idioms of NumPy whose parts have no meaning here alone, and so become one primitive.

In `np.where(x > 0, np.sqrt(x), 0)` the root has NaNs, and in `x[x > 0].sum()` the selection has a
random length.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

from arrows.primitive import Located
from arrows.primitives import changes, operators, reductions, sequences
from arrows.primitives.arithmetic import ADD, POW, SQUARE
from arrows.primitives.arrays import axes, creation, masks, ufuncs
from arrows.primitives.arrays.masks import Formula, Step
from arrows.primitives.structures import Builtin
from semantics.python.blocks import Open, close, is_folding
from semantics.python.data import missing_in
from semantics.python.rules import Rule
from semantics.terms import Const, Pair, Prim, Term
from sets.values import Value

_OF_SELECTIONS: dict[Callable[..., Value], tuple[Callable[..., Value], tuple[Any, ...]]] = {
    axes.mean: (masks.mean, ()),
    axes.reduce: (masks.total, ()),
    reductions.sum_: (masks.total, (ADD,)),
    sequences.length: (masks.count, ()),
}


def fused(call: Open, how: Rule | None) -> Open:
    """`call`, which is by the rule `how`, together with its arguments if they make an idiom."""
    if how is None or isinstance(call, Const) or not is_folding():
        return call
    function, fixed = how.function, how.fixed
    if function is creation.array_method:
        function, fixed = fixed[0], fixed[1:]
    if function is ufuncs.where:
        return lambda depth: _guarded(close(call, depth))
    if function in _OF_SELECTIONS:
        formula, more = _OF_SELECTIONS[function]
        return lambda depth: _of_selection(close(call, depth), formula, (*fixed, *more))
    return call


def _of_selection(term: Term, formula: Callable[..., Value], fixed: tuple[Any, ...]) -> Term:
    match term:
        case Prim(Builtin(arity=1) as outer, Prim(Builtin() as inner, operands), site):
            if inner.function is changes.index and not _has_plain_key(operands):
                both = Builtin(masks.of_selection, 2, formula, fixed, outer, inner)
                return Prim(both, operands, site)
    return term


def _has_plain_key(operands: Term) -> bool:
    return not isinstance(operands, Pair) or isinstance(operands.right, Const)


def _guarded(term: Term) -> Term:
    operands: list[Term] = []
    formula = _formula(term, operands)
    has_gaps = any(isinstance(x, Const) and missing_in(x.value) for x in operands)
    if formula is None or not (has_gaps or any(map(_has_domain, formula.arguments[1:]))):
        return term
    assert isinstance(term, Prim)
    packed = reduce(lambda rest, first: Pair(first, rest), reversed(operands))
    return Prim(Builtin(masks.guarded, len(operands), formula), packed, term.site)


def _has_domain(formula: Formula) -> bool:
    if formula is None:
        return False
    return bool(formula.op and formula.op.domain) or any(map(_has_domain, formula.arguments))


def _formula(term: Term, operands: list[Term]) -> Formula:
    """The part of `term` that works item by item. What that is applied to goes to `operands`."""
    match term:
        case Prim(Builtin(keywords=()) as primitive, packed, site):
            arguments, function = _unpacked(packed, primitive.arity), primitive.function
            located = primitive if site is None else Located(primitive, site)
            fixed: Any = primitive.fixed
            if arguments and function is masks.guarded:
                operands += arguments
                inner: Formula = fixed[0]
                return inner
            if arguments and function in (ufuncs.where, operators.power, *_APPLY_THEIR_OP):
                op = fixed[0] if fixed else POW if function is operators.power else None
                if op is POW and arguments[1] == Const(2):
                    op = SQUARE
                return Step(located, op, tuple(_formula(x, operands) for x in arguments))
    operands.append(term)
    return None


_APPLY_THEIR_OP = (operators.arithmetic, operators.elementwise)


def _unpacked(packed: Term, count: int) -> list[Term]:
    """The arguments of a primitive. There are none if they are not written out."""
    found: list[Term] = []
    for _ in range(count - 1):
        match packed:
            case Pair(first, rest):
                found.append(first)
                packed = rest
            case Const(tuple([head, tail])):
                found.append(Const(head))
                packed = Const(tail)
            case _:
                return []
    return [*found, packed]
