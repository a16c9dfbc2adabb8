"""Products of rectangles: finite ones (36, 38), and those indexed by J (37, 39)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from sets.indexes import Index
from sets.rectangles.lattice import EMPTY, UNIVERSE, Measure, Part, Rect
from sets.rectangles.scalars import atoms
from sets.trees import LazyTree, Tree
from sets.values import Tagged


def _volume(axes: Iterable[Rect]) -> Measure:
    lengths = [axis.measure() for axis in axes]
    return math.prod(lengths, start=Fraction(1)) if all(lengths) else Fraction(0)


@dataclass(frozen=True, slots=True, repr=False)
class Product(Part):
    """Tuples or, with another tag, structs: a tagged rectangle. See `product`."""

    fields: tuple[Rect, ...]
    tag: Hashable = tuple

    @property
    def sort(self) -> Hashable:
        return self.tag, len(self.fields)

    def __contains__(self, value: object, /) -> bool:
        if isinstance(value, tuple):
            value = Tagged(tuple, value)
        return (
            isinstance(value, Tagged)
            and (value.tag, len(value.fields)) == self.sort
            and all(x in field for x, field in zip(value.fields, self.fields, strict=True))
        )

    def measure(self) -> Measure:
        return _volume(self.fields)

    def _meet(self, other: Product, /) -> Rect:
        fields = [a.meet(b) for a, b in zip(self.fields, other.fields, strict=True)]
        # Handing back an operand lets later meets stop at an identity test.
        for operand in (self, other):
            if all(new is old for new, old in zip(fields, operand.fields, strict=True)):
                return operand
        return product(*fields, tag=self.tag)

    def _join(self, other: Product, /) -> Part:
        fields = [a.join(b) for a, b in zip(self.fields, other.fields, strict=True)]
        return Product(tuple(fields), self.tag)

    def __repr__(self) -> str:
        name = getattr(self.tag, "__name__", repr(self.tag))
        tag = [] if self.tag is tuple else [f"tag={name}"]
        return f"product({', '.join([*map(repr, self.fields), *tag])})"

    def __str__(self) -> str:
        name = "" if self.tag is tuple else getattr(self.tag, "__name__", self.tag)
        return f"{name}({' × '.join(map(str, self.fields))})"


def product(*fields: Rect, tag: Hashable = tuple) -> Rect:
    """A₁ × A₂ × ..., as tuples or as structs with this tag."""
    return EMPTY if any(field is EMPTY for field in fields) else Product(fields, tag)


def project(side: int, pairs: Rect) -> Rect:
    """proj₁ (side 0) or proj₂ (side 1) of the pairs in a rectangle (Fig. 7c)."""
    if pairs is UNIVERSE:
        return UNIVERSE
    part = pairs.part((tuple, 2))
    return part.fields[side] if isinstance(part, Product) else EMPTY


@dataclass(frozen=True, slots=True, repr=False)
class Trees(Part):
    """Trees labelled from `full`, of which the finitely many `axes` hold less. See `tree_set`."""

    full: Rect
    axes: Mapping[Index, Rect]

    @property
    def sort(self) -> Hashable:
        return self.full

    def __getitem__(self, j: Index) -> Rect:
        """proj j (Fig. 7c)."""
        return self.axes.get(j, self.full)

    def narrowed(self, j: Index, labels: Rect) -> Rect:
        """unproj j (Fig. 7c): those of these trees whose label at j is among `labels`."""
        axis = self[j].meet(labels)
        if axis == self[j]:
            return self
        return EMPTY if axis is EMPTY else Trees(self.full, {**self.axes, j: axis})

    def __contains__(self, value: object, /) -> bool:
        if not isinstance(value, Tree | LazyTree):
            return False
        if isinstance(value, Tree) and value.default not in self.full:
            return False
        return all(value[j] in self[j] for j in [*self.axes, *value.labels])

    def measure(self) -> Measure:
        return _volume(self.axes.values())

    def _meet(self, other: Trees, /) -> Rect:
        axes = dict(self.axes)
        for j, axis in other.axes.items():
            axes[j] = met = axes.get(j, axis).meet(axis)
            if met is EMPTY:
                return EMPTY
        return self if axes == self.axes else Trees(self.full, axes)

    def _join(self, other: Trees, /) -> Part:
        joined = {j: axis.join(other[j]) for j, axis in self.axes.items()}
        return Trees(self.full, {j: axis for j, axis in joined.items() if axis != self.full})

    def __hash__(self) -> int:
        return hash(frozenset(self.axes.items()))

    def __repr__(self) -> str:
        return f"tree_set({self.full!r}, {dict(self.axes)!r})"

    def __str__(self) -> str:
        axes = ", ".join(f"{j.path or 'root'}: {axis}" for j, axis in self.axes.items())
        return f"{self.full}^J" + (f" with {axes}" if axes else "")


def tree_set(full: Rect, axes: Mapping[Index, Rect]) -> Rect:
    """The trees labelled from `full` whose label at each given index is in the given set."""
    met = {j: axis.meet(full) for j, axis in axes.items()}
    if full is EMPTY or any(axis is EMPTY for axis in met.values()):
        return EMPTY
    return Trees(full, {j: axis for j, axis in met.items() if axis != full})


BRANCHES = atoms(True, False, None)
"""Bool⊥, the labels of a branch trace."""
