"""Floating-point error, by the abstract floats of section 7."""

from drbayes.floats.abstract import (
    Float,
    exact,
    flabs,
    fladd,
    fldiv,
    flmul,
    flneg,
    flsqrt,
    flsub,
)
from drbayes.floats.bounding import error_bound
from drbayes.floats.comparison import fleq, flif, flle, fllt
from drbayes.floats.elementary import flexp, flexpm1, fllog, fllog1p
from drbayes.floats.inputs import inaccurate_inputs
from sets.rounding import EPSILON

__all__ = [
    "EPSILON",
    "Float",
    "error_bound",
    "exact",
    "flabs",
    "fladd",
    "fldiv",
    "fleq",
    "flexp",
    "flexpm1",
    "flif",
    "flle",
    "fllog",
    "fllog1p",
    "fllt",
    "flmul",
    "flneg",
    "flsqrt",
    "flsub",
    "inaccurate_inputs",
]
