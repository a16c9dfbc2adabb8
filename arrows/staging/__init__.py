"""The staging arrow: it turns a program into straight-line tapes, one for each path.

`stage(interpret(program, STAGING))` is the root of a tree of `Path`s that grows on demand.
"""

from arrows.staging.arrow import STAGING, Code
from arrows.staging.paths import Failed, Fork, Path, Returned, Unfinished, stage
from arrows.staging.replay import replay
from arrows.staging.slots import Check, Draw, Event, Input, Operation, Slot, in_order, slots_in

__all__ = [
    "STAGING",
    "Check",
    "Code",
    "Draw",
    "Event",
    "Failed",
    "Fork",
    "Input",
    "Operation",
    "Path",
    "Returned",
    "Slot",
    "Unfinished",
    "in_order",
    "replay",
    "slots_in",
    "stage",
]
