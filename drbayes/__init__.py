"""Run probabilistic programs backwards."""

from drbayes import shadowing  # noqa: F401  (first, so that it checks before the others import)
