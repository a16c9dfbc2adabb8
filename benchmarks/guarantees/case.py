"""A program with its known answer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Case(NamedTuple):
    model: Callable[..., Any]
    truth: float
    rtol: float
    """The relative width to ask for."""
    error: float
    """The standard error of a simulated truth."""


class Cases(dict[str, Case]):
    def add(self, truth: float, rtol: float, error: float = 0.0) -> Callable[[F], F]:
        def register(model: F) -> F:
            self[model.__name__] = Case(model, float(truth), rtol, error)
            return model

        return register
