"""The staging arrow: it turns a program into straight-line tapes, one for each path.

`stage(interpret(program, STAGING))` is the root of a tree of `Path`s that grows on demand.
"""

from arrows.staging.arrow import STAGING, Code
from arrows.staging.evaluator import Failed, Fork, Returned, Unfinished
from arrows.staging.paths import Path, stage
from arrows.staging.replay import replay
from arrows.staging.slots import (
    ArrayOperation,
    Check,
    Data,
    Draw,
    Event,
    Factor,
    Input,
    Observation,
    Operation,
    Slot,
    in_order,
    shape_of,
    slots_in,
)
