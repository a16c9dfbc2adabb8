"""What the result of a call may share with its arguments, for the analysis of aliases."""

from __future__ import annotations

import ast
import copy
import dataclasses
import math
import operator
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Mapping, Set
from functools import reduce
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from semantics.errors import ProgramError
from semantics.python import instances, library, marks, numpy_library, refusals
from semantics.python.aliases import Aliases
from semantics.python.helpers import Helpers, classes_near
from semantics.python.purity import is_pure, names
from semantics.python.scopes import Function
from semantics.python.sharing import (
    ANYTHING,
    LEVELS,
    NOTHING,
    OUTSIDE,
    TWICE,
    UNOWNED,
    Held,
    Level,
    Lookup,
    Token,
    any_part,
    deeper,
    either,
    field,
    items_of,
    new,
    read_only,
    together,
    under,
    unkeyed,
    views,
    written_key,
)
from semantics.python.source import outer_variable

_COPIES = (list, tuple, sorted, set, frozenset, deque)
_PAIRS = (zip, enumerate)
_PICKS = (
    min,
    max,
    sum,
    operator.add,
    operator.mul,
    dataclasses.replace,
    math.prod,
    np.asarray,
    *numpy_library.VIEWS,
    *library.ITERATORS,
)
_PICKING_METHODS = (
    "_asdict",
    "get",
    "head",
    "tail",
    "to_numpy",
    "_replace",
    *numpy_library.VIEW_METHODS,
)
_NEW_ARRAYS = (
    *(np.eye, np.identity, np.logspace, np.geomspace, np.unique, np.cov, np.corrcoef, np.kron),
    *(np.bincount, np.digitize, np.flatnonzero, np.histogram, np.pad, np.convolve),
)
"""Any other function with no rule is taken to give a part or a view of its arguments."""
_NEW_FRAMES = ("assign", "drop", "dropna", "fillna", "merge", "query", "reset_index", "sort_values")
_FRAMES = names(
    "agg aggregate describe drop_duplicates explode join melt nlargest nsmallest pivot pivot_table "
    "reindex rename set_index sort_index stack to_frame transform unstack value_counts "
    "bfill cummax cummin diff ffill interpolate isin isna notna pct_change rank replace shift "
    "unique where mask nunique"
)
_NEW_CONTAINERS = names(
    "difference fromkeys intersection most_common split splitlines to_dict union"
)
_READ_ONLY_VIEWS = {"diag": "vector", "diagonal": "array", "broadcast_to": "array"}
_ATOMS = (int, float, str, type(None))


class Results:
    """The analyses of the functions of one program."""

    def __init__(self, helpers: Helpers, members: Mapping[type, Set[str]]) -> None:
        """`members` are the methods and properties of the classes that the program uses."""
        self._helpers, self._members = helpers, members
        self._done: dict[tuple[Function, FunctionType], Aliases] = {}
        self._assumed: dict[Function, Held] = {}

    def aliases(self, function: Function, owner: FunctionType) -> Aliases:
        def summary(node: Lookup, arguments: list[Held]) -> Held:
            if isinstance(node, ast.Subscript):
                if _is_plain_frame(node.value, function, owner):
                    return _frame(node, arguments)
                return items_of(arguments[0], written_key(node))
            if isinstance(node, ast.Attribute):
                if any(node.attr in members for members in self._members.values()):
                    return either(any_part(arguments), ANYTHING)
                return items_of(arguments[0], field(node.attr))
            callee = marks.unwrapped(_resolved(node.func, function, owner))
            known = _of_library(callee, node, arguments, owner)
            name = getattr(node.func, "attr", getattr(callee, "__name__", ""))
            if known and name in _READ_ONLY_VIEWS:
                return (known[0] | {read_only(node, _READ_ONLY_VIEWS[name])}, *known[1:])
            return known or _at_call(node, self._returned(function, callee), arguments)

        def runs_no_closure(node: ast.Call) -> bool:
            callee = _resolved(node.func, function, owner)
            takes_none = callee in (*_COPIES, *_PAIRS, range, len, min, max) and not node.keywords
            return takes_none or marks.intrinsic_of(callee) is not None

        if (function, owner) not in self._done:
            # By induction, a recursive function gives a new list if it does whenever its calls do.
            for guess in ((new(function)[0], *ANYTHING[1:]), ANYTHING):
                self._assumed[function] = guess
                found = Aliases(function, summary, runs_no_closure)
                if all(token.origin not in UNOWNED for token in found.result[0]):
                    break
            del self._assumed[function]
            self._done[function, owner] = found
        return self._done[function, owner]

    def _returned(self, caller: Function, callee: object) -> Held:
        if not isinstance(callee, FunctionType) or refusals.is_library(callee):
            return ANYTHING
        try:
            function, _ = self._helpers.syntax_of(callee)
        except ProgramError:
            return ANYTHING
        if function in self._assumed:
            return self._assumed[function] if function is caller else ANYTHING
        return self.aliases(function, callee).result


def _of_library(
    callee: object, node: ast.Call, arguments: list[Held], owner: FunctionType
) -> Held | None:
    if isinstance(node.func, ast.Attribute):
        receiver, *arguments = arguments
        method = node.func.attr
        if callee is None and not any(method in vars(r) for r in classes_near(owner)):
            return _of_method(method, node, receiver, arguments)
    starred = any(isinstance(x, ast.Starred) for x in node.args)
    if callee in _COPIES and not starred:
        return new(node, items_of(arguments[0]) if arguments else NOTHING)
    if callee in _PAIRS and not starred:
        pairs = new(node, new((node, 1), reduce(together, map(items_of, arguments), NOTHING)))
        return (pairs[0].union(*(held[0] for held in arguments)), *pairs[1:])  # they read lazily
    if callee is copy.copy and arguments:
        return (new(node)[0], *arguments[0][1:])
    if callee is copy.deepcopy and arguments:
        return _copied(node, arguments[0])
    if instances.is_class(callee):
        return _instance(callee, node, arguments)
    if instances.is_record_class(callee):
        return new(node, reduce(together, arguments, NOTHING))
    draw = marks.intrinsic_of(callee)
    if callee in (dict, Counter, OrderedDict, defaultdict):
        inside = [held[1:] for held in arguments] if node.args and not node.keywords else arguments
        given = any_part([] if callee is defaultdict and not node.args[1:] else inside)
        return new(node, either(given, new((node, 1))) if callee is defaultdict else given)
    if str(getattr(callee, "__module__", "")).startswith("pandas") and not _may_not_copy(node):
        return _frame(node, arguments)
    if callee is dataclasses.replace and len(node.args) == 1:
        changes = zip(node.keywords, arguments[1:], strict=True)
        parts = [deeper(under(field(keyword.arg), held)) for keyword, held in changes]
        return (new(node)[0], *reduce(together, parts, arguments[0])[1:])
    name = getattr(callee, "__name__", "")
    picks = draw and name in ("choice", "permutation")
    if draw and name == "permutation" and len(node.args) == 1 and not starred:
        return new(node, items_of(arguments[0]))
    is_new = draw or library.rule_for(callee) or callee in _NEW_ARRAYS or type(callee) is np.ufunc
    if is_new and not picks and callee not in (*_COPIES, *_PICKS) and not _may_not_copy(node):
        return new(node)
    return either(new(node), any_part(arguments)) if is_new or is_pure(callee) else None


def _instance(kind: type, node: ast.Call, arguments: list[Held]) -> Held:
    """A default is the class's own, and what a factory makes is new if it is a class."""
    fields = dataclasses.fields(kind) if instances.makes_fields(kind) else ()
    given = [x.name for x in fields if x.init and not x.kw_only][: len(node.args)]
    given += [keyword.arg for keyword in node.keywords if keyword.arg]
    if len(given) != len(arguments) or ast.Starred in map(type, node.args):
        return new(node, any_part([*arguments, ANYTHING]))
    parts = dict(zip(given, arguments, strict=True))
    for own in fields:
        if own.default_factory in (list, dict, set, deque, Counter):
            parts.setdefault(own.name, new((node, own.name)))
        parts.setdefault(own.name, NOTHING if isinstance(own.default, _ATOMS) else ANYTHING)
    return new(node, reduce(together, [under(field(k), x) for k, x in parts.items()], NOTHING))


def _copied(node: ast.Call, held: Held) -> Held:
    """A deep copy is new throughout, but what the original holds twice, so does the copy."""
    twice = {TWICE, *views({TWICE})}
    return tuple(
        new((node, depth))[0]
        | (twice if depth and any(x.origin in UNOWNED for x in level) else set())
        for depth, level in enumerate(held)
    )


def _frame(node: ast.expr, arguments: list[Held]) -> Held:
    """pandas gives a new object, which before its version 3 may share memory with an old one."""
    top, *inside = any_part(arguments)
    return (new(node)[0] | views(top), *inside)


def _is_plain_frame(node: ast.expr, function: Function, owner: FunctionType) -> bool:
    """Whether it is a global DataFrame, or its `loc`, with no cell that could hold a list."""
    node = node.value if isinstance(node, ast.Attribute) and node.attr in ("loc", "iloc") else node
    if not isinstance(node, ast.Name) or node.id in function.variables:
        return False
    x, pandas = outer_variable(owner, node.id, None), sys.modules.get("pandas")
    is_frame = pandas is not None and type(x) is pandas.DataFrame
    return is_frame and np.dtype(object) not in set(x.dtypes)


def _may_not_copy(node: ast.Call) -> bool:
    return any(keyword.arg == "copy" for keyword in node.keywords)


def _of_method(method: str, node: ast.Call, receiver: Held, arguments: list[Held]) -> Held | None:
    if method == "copy":
        return (new(node)[0], *receiver[1:])
    # A view shows every change of its dict, and so counts as that dict.
    if method in ("keys", "values"):
        return (receiver[0], *(receiver if method == "values" else NOTHING)[1:])
    if method == "items":
        return (receiver[0], *new(node, new((node, 1), items_of(receiver)))[1:])
    if method in _PICKING_METHODS or _may_not_copy(node):
        return any_part([receiver, *arguments])
    if method in _NEW_CONTAINERS:
        given = arguments[1:] if method == "fromkeys" else [receiver, *arguments]
        return (new(node)[0], *together(any_part(given), deeper(new((node, 1))))[1:])
    if method in _FRAMES:
        return _frame(node, [receiver, *arguments])
    return (
        tuple(new((node, depth))[0] for depth in range(LEVELS))
        if method in library.METHODS or method in _NEW_FRAMES
        else None
    )


def _at_call(node: ast.Call, returned: Held, arguments: list[Held]) -> Held:
    """What a function returns, in the terms of its caller."""
    outside = either(any_part(arguments), ANYTHING)

    def translated(token: Token, depth: int) -> Level:
        if token.origin == OUTSIDE.origin:
            return views(outside[depth]) if token.view else outside[depth]
        own = Token((node, depth))
        others = unkeyed(frozenset().union(*returned[1:depth], *returned[depth + 1 :]))
        if token.origin == TWICE.origin or (depth and token._replace(key=None) in others):
            return frozenset({own, TWICE._replace(view=token.view)})
        return frozenset(
            {own, *views({TWICE})} if depth and views({token}) & views(others) else {own}
        )

    return tuple(
        frozenset(x._replace(key=token.key) for token in level for x in translated(token, depth))
        for depth, level in enumerate(returned)
    )


def _resolved(node: ast.expr, function: Function, owner: FunctionType) -> Callable[..., Any] | None:
    """The function that `node` names, if it is a global or in a module."""

    def found(node: ast.expr) -> Any:
        if isinstance(node, ast.Name) and node.id not in function.variables:
            return outer_variable(owner, node.id, None)
        if isinstance(node, ast.Attribute) and isinstance(whole := found(node.value), ModuleType):
            return getattr(whole, node.attr, None)
        return None

    callee = found(node)
    return callee if callable(callee) else None
