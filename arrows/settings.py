"""Keeping the caller's numerical settings away from the library's own arithmetic."""

from __future__ import annotations

import decimal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar

import numpy as np
from scipy import special

_DECIMAL = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)
"""Python's defaults, written out because `decimal.DefaultContext` can be changed."""
_MPMATH = {"prec": 53, "trap_complex": False}
_OUR_WORK = r"(sets|arrows|semantics|drbayes|numpy|scipy|pandas|sympy|mpmath)(\.|$)"


@contextmanager
def own_settings() -> Iterator[None]:
    """Compute as in a new process, except that NumPy is silent on infinities and NaNs.

    NumPy, SciPy and `decimal` keep their settings for each thread. Those of mpmath and `warnings`
    belong to the process, so they are touched only if they would change the answer.
    """
    with ExitStack() as stack:
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(decimal.localcontext(_DECIMAL))
        if any(action != "ignore" for kind, action in special.geterr().items() if kind != "memory"):
            stack.enter_context(special.errstate(all="ignore"))
        mpmath = sys.modules.get("mpmath")
        for context in (getattr(mpmath, "mp", None), getattr(mpmath, "iv", None)):
            for name, default in _MPMATH.items():
                if (theirs := getattr(context, name, default)) != default:
                    stack.callback(setattr, context, name, theirs)
                    setattr(context, name, default)
        if _warnings_are_errors():
            # A warning that is meant for the user names the user's line, and so is still an error.
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module=_OUR_WORK)
        yield


_is_silent = ContextVar("is_silent", default=False)


class _WhileSilent(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_silent.get()


class _AnyWhileSilent(Warning, metaclass=_WhileSilent):
    """As the category of a filter, it matches every warning of a silent thread."""


@contextmanager
def no_warnings() -> Iterator[None]:
    """In this thread alone. `catch_warnings` would silence the user's other threads too."""
    token, filters = _is_silent.set(True), warnings.filters
    assert isinstance(filters, list)
    filters.insert(0, entry := ("ignore", None, _AnyWhileSilent, None, 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # another thread has reset them
            filters.remove(entry)
        _is_silent.reset(token)


def _warnings_are_errors() -> bool:
    """Whether a filter raises one of Python's own kinds of warning. Libraries add their own."""
    for action, _, category, module, _ in warnings.filters:
        if getattr(module, "pattern", None) == _OUR_WORK:
            return False
        if action == "error" and category.__module__ == "builtins":
            return True
    return False
