"""Moved to `arrows.staging.patterns`."""

from arrows.staging.patterns import Opened, Patterns

__all__ = ["Opened", "Patterns"]
