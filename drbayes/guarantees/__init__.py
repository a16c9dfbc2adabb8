"""Answers that are proved, with rounding accounted for. docs/guarantees.md says how."""

from drbayes.guarantees.bounding import Bounds, bounds
from drbayes.guarantees.proving.counterexample import Counterexample
from drbayes.guarantees.verifying import Verdict, verify

__all__ = ["Bounds", "Counterexample", "Verdict", "bounds", "verify"]
