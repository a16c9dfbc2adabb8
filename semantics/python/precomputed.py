"""What NumPy and pandas may work out for a program themselves, since it depends on no draw."""

from __future__ import annotations

import ast
import inspect
import sys
from collections.abc import Callable
from types import MethodType
from typing import Any

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.packed import Known, Packed
from arrows.primitives.structures import bug
from semantics.errors import ProgramError
from semantics.python import refusals
from semantics.python.blocks import Open
from semantics.python.context import Context, Scope
from semantics.python.data import from_value, to_value
from semantics.terms import Const
from sets.values import Tagged, Unknown, Value

FUNCTIONS = (
    *(np.eye, np.identity, np.diag, np.outer, np.logspace, np.geomspace, np.interp),
    *(np.unique, np.argsort, np.percentile, np.quantile, np.cov, np.corrcoef),
    *(np.linalg.cholesky, np.linalg.inv, np.linalg.solve, np.linalg.det),
)
"""Each depends on its arguments alone, and gives a new array or a number."""


def on_constants(
    algebra: Algebra, function: Callable[..., Any], /, *args: Value, **named: Value
) -> Value:
    name = function.__name__
    if not _is_known((*args, *named.values())):
        raise NeedsConstant(
            f"in a program, `{name}` takes only values that are not random: "
            "write it as a function, with loops and `math`"
        )
    try:
        if "out" in inspect.signature(function).bind(*args, **named).arguments:
            raise bug(f"in a program, `{name}` takes no `out`: assign its result")
        with np.errstate(all="ignore"):
            result = function(*map(from_value, args), **{k: from_value(named[k]) for k in named})
        return to_value(result, f"{name}(...)")
    except ProgramError as error:
        raise bug(error.message) from None
    except (ArithmeticError, LookupError, MemoryError, TypeError, ValueError) as error:
        raise bug(f"`{name}` fails: {error}") from None


def _is_known(x: Value) -> bool:
    if isinstance(x, Packed):
        return isinstance(x, Known)
    if isinstance(x, tuple | Tagged):
        return all(map(_is_known, x.fields if isinstance(x, Tagged) else x))
    return not isinstance(x, Unknown)


def is_frame(x: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(x, pandas.DataFrame)


def of_frame(cx: Context, callee: Any, node: ast.Call, scope: Scope, consumed: bool) -> Open | None:
    """`len(frame)`, `frame.to_numpy()` or `frame.itertuples()`. For any other call, None."""
    match node.args, node.keywords:
        case [ast.Name() as name], [] if callee is len:
            frame: Any = getattr(cx.meaning(name, scope), "object", None)
            return Const(len(frame)) if is_frame(frame) else None
    if not isinstance(callee, MethodType) or not is_frame(callee.__self__):
        return None
    if callee.__name__ not in ("to_numpy", "itertuples"):
        return None
    try:
        positional = map(ast.literal_eval, node.args)
        named = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in node.keywords}
        result = callee(*positional, **named)
    except (TypeError, ValueError):
        return None
    if callee.__name__ == "itertuples":
        if not consumed:
            raise cx.error(refusals.of_iterator(cx.quoted(node.func)), node)
        result = list(result)
    return cx.as_value(cx.outside(result, cx.quoted(node), node), node)
