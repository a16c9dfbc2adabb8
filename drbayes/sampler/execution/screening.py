"""Plain forward runs, which find the bugs that narrowing would steer around."""

from drbayes.engine.forward import check_for_bugs

__all__ = ["check_for_bugs"]
