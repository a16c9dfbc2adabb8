"""The solver's variables: plain reals, and the labels of infinite trees (Defs. 8 and 9)."""

from __future__ import annotations

from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import sympy

from sets.exact.solver.spans import REALS, UNIT, Span
from sets.exact.solver.terms import Variable

Sort: TypeAlias = Literal["source", "trace"]


class TreeName(NamedTuple):
    """One unknown random source or branch trace."""

    sort: Sort
    number: int

    @property
    def letters(self) -> str:
        return f"{'r' if self.sort == 'source' else 't'}{self.number}"


class Axis(NamedTuple):
    """The label at one index of a tree, which `at` spells with L and R.

    A source's label is its variable. A trace's label is its variable's sign: true if positive,
    false if negative, and ⊥ if zero.
    """

    tree: TreeName
    at: str


TAKEN = "taken"
"""Stands in for an index, to name the number of a trace's labels that are not ⊥."""

_AXES: dict[Variable, Axis] = {}
_NUMBERS: dict[Variable, int] = {}


@cache
def real(number: int) -> Variable:
    variable = sympy.Symbol(f"x{number}")
    _NUMBERS[variable] = number
    return variable


@cache
def label(tree: TreeName, at: str) -> Variable:
    variable = sympy.Symbol(f"{tree.letters}[{at}]")
    _AXES[variable], _NUMBERS[variable] = Axis(tree, at), tree.number
    return variable


def axis(variable: Variable) -> Axis | None:
    return _AXES.get(variable)


def number_of(variable: Variable) -> int:
    """A real's number, or that of a label's tree."""
    return _NUMBERS[variable]


def natural_bounds(variable: Variable) -> Span:
    found = axis(variable)
    return UNIT if found is not None and found.tree.sort == "source" else REALS


def by_name(variable: Variable) -> tuple[int, str]:
    """A sort key that keeps x2 before x10, and is the same in every process."""
    return len(variable.name), variable.name
