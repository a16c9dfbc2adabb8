"""What `choice` lowers to: a die or a weighted index, and the item there."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from arrows.failure import Bottom, Site
from arrows.primitive import Algebra
from arrows.primitives import control, sequences
from arrows.primitives.arithmetic import SUB
from arrows.primitives.array_indexing import indexed
from arrows.primitives.arrays.creation import array
from arrows.primitives.logic import EQ, LT
from arrows.primitives.reductions import chosen_item
from arrows.primitives.structures import (
    SCALARS,
    SYMBOLS,
    bug,
    is_array,
    keys_of,
)
from arrows.primitives.tensors import from_items
from drbayes.distributions import vectors
from drbayes.distributions.finite import UNIFORM_INT
from drbayes.distributions.forms import parameter, plain
from semantics.python import blocks
from semantics.python.blocks import NONE, Block, Open, branch, builtin, prim
from semantics.terms import Const
from sets.values import Scalar, Tagged, Value


def last_position(algebra: Algebra, items: Value) -> Scalar:
    if keys_of(items) is not None:
        raise bug("choice takes a sequence: for a dict, write choice(list(d), list(d.values()))")
    if isinstance(items, SCALARS):
        raise bug("choice takes a sequence: for a number below n, write choice(range(n))")
    size = sequences.length(algebra, items)
    algebra.check(algebra.apply(LT, 0, size), Bottom("bug", "there are no items to choose from"))
    return algebra.apply(SUB, size, 1)


def weights_for(algebra: Algebra, items: Value, weights: Value) -> tuple[Scalar, ...]:
    if isinstance(weights, SCALARS):
        raise bug(
            "choice's weights are a sequence, choice(items, [1, 3]); to draw several, write size="
        )
    found = tuple(parameter(algebra, "choice", w) for w in sequences.items(algebra, weights))
    matching = algebra.apply(EQ, last_position(algebra, items), len(found) - 1)
    algebra.check(matching, Bottom("bug", "choice needs one weight for each item"))
    return found


def chosen(algebra: Algebra, items: Value, positions: Value) -> Value:
    """The item at each position. They make an array unless they are lists or the like."""
    if isinstance(positions, SCALARS):
        return sequences.item_at(algebra, items, positions)
    if is_array(items):
        return indexed(algebra, items, positions)
    found = tuple(sequences.items(algebra, items))
    if all(isinstance(x, SCALARS) for x in found):
        return indexed(algebra, array(algebra, found), positions)
    if all(isinstance(x, SYMBOLS) for x in found):
        return indexed(algebra, from_items(found, (len(found),)), positions)
    return Tagged(list, tuple(chosen(algebra, items, x) for x in sequences.listed(positions)))


def choice(parameters: Sequence[Open], site: Site | None) -> Open:
    items, weights, size = parameters

    def position(ways: Callable[[Open], Open], argument: Open) -> Open:
        block = Block()
        return block.giving(ways(block.bind(argument)))

    last = builtin(last_position, (), [items], site)
    checked = builtin(weights_for, (), [items, weights], site)
    if size == NONE:
        evenly = prim(UNIFORM_INT, [Const(0), last, blocks.uniform], site)
        by_weight = prim(vectors.CATEGORICAL, [checked, blocks.uniform], site)
    else:
        evenly = position(lambda x: plain(UNIFORM_INT)([Const(0), x, size], site), last)
        by_weight = position(lambda x: vectors.categorical([x, size], site), checked)
    unweighted = builtin(control.is_constant, [None], [weights], site)
    if isinstance(unweighted, Const):
        drawn = evenly if unweighted.value else by_weight
    else:
        drawn = branch(unweighted, evenly, by_weight)
    return builtin(chosen_item if size == NONE else chosen, (), [items, drawn], site)
