"""⊥, and the place in a user's source that it came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class Site:
    """An expression in a user's source. Columns count characters of `text`, from 0."""

    file: str
    line: int
    text: str
    start: int
    end: int

    def __str__(self) -> str:
        indent = len(self.text) - len(self.text.lstrip())
        caret = " " * (self.start - indent) + "^" * max(1, self.end - self.start)
        return f'  File "{self.file}", line {self.line}\n    {self.text.strip()}\n    {caret}'


@dataclass(frozen=True, slots=True)
class Bottom:
    """The paper's one ⊥: all instances are equal. The fields tell a user which failure it was.

    A run is "rejected" by a `require`, has a "bug", or is "off trace" when it leaves its branch
    trace (31).
    """

    cause: Literal["rejected", "bug", "off trace"] = field(default="bug", compare=False)
    message: str = field(default="", compare=False)
    site: Site | None = field(default=None, compare=False)
    needs_constant: bool = field(default=False, compare=False)
    """The bug is a `NeedsConstant`, which no run on plain values has."""

    def __repr__(self) -> str:
        return "BOTTOM"


BOTTOM = Bottom()
NOT_A_TEST = Bottom("bug", "type error: the test of an if is not a boolean")


class Failure(Exception):
    """Carries ⊥ out of a primitive that is part-way through its work."""

    def __init__(self, bottom: Bottom) -> None:
        super().__init__(bottom)
        self.bottom = bottom


class NeedsConstant(Failure):
    """A primitive cannot work on an unknown argument, though it might on each of its values.

    To the staging arrow that is a bug in the program. An abstract arrow must not take it for ⊥.
    """

    def __init__(self, message: str) -> None:
        super().__init__(Bottom("bug", message, needs_constant=True))
