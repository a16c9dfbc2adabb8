"""Checks on the options that `sample` and its kin share."""

from __future__ import annotations

import inspect
import math
import time
from numbers import Integral, Real
from typing import Any, TypeVar

T = TypeVar("T")


def take_option(name: str, default: T, model: object, kwargs: dict[str, Any]) -> T:
    """Remove an option from `kwargs` and give its value, unless the model has such a parameter.

    That is for the options that were added after models could already use their names.
    """
    if _takes_keyword(model, name):
        return default
    value: T = kwargs.pop(name, default)
    return value


def _takes_keyword(model: object, name: str) -> bool:
    if not callable(model):
        return False
    try:
        parameter = inspect.signature(model).parameters.get(name)
    except (TypeError, ValueError):
        return False
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return parameter is not None and parameter.kind in by_name


def check_count(name: str, value: object, *, least: int, most: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():  # people write n=1e6
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    count = int(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least:,}, not {count:,}")
    if count > most:
        raise ValueError(f"{name} may be at most {most:,}, not {count:,}")
    return count


def deadline_after(timeout: object) -> float:
    """The reading of `time.monotonic` in `timeout` seconds. None means never."""
    if timeout is None:
        return math.inf
    if isinstance(timeout, bool) or not isinstance(timeout, Real):
        raise TypeError(f"timeout must be a number of seconds, not {timeout!r}")
    if not float(timeout) > 0:
        raise ValueError(f"timeout must be more than 0 seconds, not {timeout!r}")
    return time.monotonic() + float(timeout)
