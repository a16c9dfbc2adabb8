"""Answers that are proved, with rounding accounted for. docs/guarantees.md says how."""

from drbayes.guarantees.bounding import Bounds, MeanBounds, bounds, mean_bounds
from drbayes.guarantees.histograms import HistogramBounds, histogram_bounds
from drbayes.guarantees.proving.counterexample import Counterexample
from drbayes.guarantees.verifying import Verdict, verify

__all__ = [
    "Bounds",
    "Counterexample",
    "HistogramBounds",
    "MeanBounds",
    "Verdict",
    "bounds",
    "histogram_bounds",
    "mean_bounds",
    "verify",
]
