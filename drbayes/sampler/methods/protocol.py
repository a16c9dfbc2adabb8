"""What a method is given, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drbayes.budget import Budget
from drbayes.results import Samples
from drbayes.sampler.execution.staged import Staged


@dataclass(frozen=True)
class Task:
    staged: Staged
    n: int
    rng: np.random.Generator
    budget: Budget


class CannotServe(Exception):
    """A method does not fit the program. The message says why."""


class Method(Protocol):
    def __call__(self, task: Task, /) -> Samples:
        """`task.n` samples. If the time runs out, those that it has."""
