"""What a method is given, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from drbayes.budget import Budget
from drbayes.columns import Group
from drbayes.results import Samples
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.workers import Workers


@dataclass(frozen=True)
class Task:
    staged: Staged
    n: int
    rng: np.random.Generator
    budget: Budget
    workers: Workers = field(default_factory=Workers)


class Answer(NamedTuple):
    samples: Samples
    groups: Sequence[Group] = ()
    """Their results, as they were computed."""
    log_cut_off: float = -math.inf
    """The estimated mass of the runs that did not end."""
    least_order: float = math.inf
    """The fewest densities in the weight of any sample."""
    is_late: bool = False
    """Whether the clock cut the work short."""


class CannotServe(Exception):
    """A method does not fit the program. The message says why."""


class Method(Protocol):
    def __call__(self, task: Task, /) -> Answer:
        """`task.n` samples. If the time runs out, those that it has."""
