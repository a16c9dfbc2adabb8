"""Counting work. The sampler decides by this count and never by the clock, so seeds repeat."""

from __future__ import annotations

import math
import time

SECOND = 1e9
"""Roughly the work of one second: a unit is one simple operation on one lane."""
_CALL = 1500
"""What a call into NumPy costs before it touches a lane."""


class OutOfTime(Exception):
    pass


class Meter:
    def __init__(self, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self.lane_work = 0.0
        self.overhead = 0.0

    @property
    def work(self) -> float:
        return self.lane_work + self.overhead

    def spend(self, operations: float, lanes: float = 0) -> None:
        self.lane_work += operations * lanes
        self.overhead += operations * _CALL
        if time.monotonic() > self.deadline:
            raise OutOfTime
