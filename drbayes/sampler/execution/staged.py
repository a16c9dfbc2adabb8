"""A program, with all the staging of it that has been done."""

from __future__ import annotations

from collections.abc import Iterable

from arrows.staging import STAGING, Path, stage
from drbayes.sampler.execution.blocks import Blocks
from semantics.interpret import interpret
from semantics.terms import Program


class Staged:
    """With `shaped`, a long array is one slot."""

    def __init__(self, program: Program, deadline: float, shaped: bool = True) -> None:
        self.program, self.shaped = program, shaped
        self.code = interpret(program, STAGING)
        self.root = stage(self.code, deadline=deadline, weighted=True, shaped=shaped)
        self.blocks = Blocks(self.code, deadline, shaped)

    def path(self, branches: Iterable[bool]) -> Path:
        path = self.root
        for taken in branches:
            path = path.branch(taken)
        return path
