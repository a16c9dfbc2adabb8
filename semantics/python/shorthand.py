"""Shorthand that needs no knowledge of the world to write out: `match`, `del` and the like."""

from __future__ import annotations

import ast
import copy
import operator
from collections import Counter
from collections.abc import Iterator
from typing import Any

from semantics.python import purity
from semantics.python.constants import Method
from semantics.python.syntax import assignment, by_function, load, placed

_ITERATORS = ("enumerate", "filter", "map", "reversed", "zip")


def longhand(node: ast.stmt, numbers: Iterator[int]) -> list[ast.stmt] | None:
    match node:
        case ast.With([ast.withitem(context, None)]) if _silences_numpy(context):
            return node.body
        case ast.Delete([ast.Subscript(container, key) as target]) if type(key) is not ast.Slice:
            change = by_function(container, "pop", operator.delitem)
            return [placed(ast.Expr(ast.Call(change, [key], [])), target)]
        case ast.Expr(ast.Call(ast.Attribute(ast.Call() as inner) as method)) if _sets_default(
            inner
        ):
            # d.setdefault(key, []).append(x)
            assert isinstance(inner.func, ast.Attribute)
            table, key = inner.func.value, inner.args[0]
            item = ast.Subscript(copy.copy(table), copy.copy(key), ast.Load())
            method.value = ast.copy_location(item, inner)
            return [placed(ast.Expr(inner), inner), node]
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if _are_apart(targets, values):
            return [placed(ast.Assign([x], y), node) for x, y in zip(targets, values, strict=True)]
        case ast.Match(subject, cases) if all(_is_literal(case.pattern) for case in cases):
            return _as_ifs(f"subject'{next(numbers)}", subject, cases)
        case ast.Expr(ast.Call(ast.Attribute(place, name), args, keywords)):
            others = [
                k for k in keywords if (k.arg, getattr(k.value, "value", 0)) != ("inplace", True)
            ]
            if len(others) < len(keywords):
                change = by_function(place, name, Method(name))
                return [placed(ast.Expr(ast.Call(change, args, others)), node)]
    return None


def name_variables(root: ast.AST) -> None:
    """Give `frame.query("x > @limit")` its variables, which pandas would look for on the stack."""
    for node in ast.walk(root):
        match node:
            case ast.Call(ast.Attribute(_, "query" | "eval"), [ast.Constant(str(text))], []):
                if names := sorted(set(purity.variables_in(text))):
                    table = ast.Dict([*map(ast.Constant, names)], [*map(load, names)])
                    node.keywords.append(placed(ast.keyword("local_dict", table), node))


def takes_iterator(before: ast.stmt, node: ast.stmt, uses: Counter[str]) -> bool:
    """Move `pairs = zip(...)` into its only use, if that is the first thing that `node` does."""
    match before:
        case ast.Assign([ast.Name(name)], iterator) if uses[name] == 2 and _is_iterator(iterator):
            pass
        case _:
            return False
    holder: Any = node
    key: str | int
    while True:
        match holder:
            case ast.For() | ast.comprehension():
                holder, key = vars(holder), "iter"
            case ast.Assign() | ast.Expr() | ast.Return():
                holder, key = vars(holder), "value"
            case ast.Call(ast.Name() | ast.Attribute(ast.Name()), [_, *_]):
                holder, key = holder.args, 0
            case ast.Tuple([_, *_]):
                holder, key = holder.elts, 0
            case ast.BinOp() | ast.Compare():
                holder, key = vars(holder), "left"
            case ast.ListComp() | ast.DictComp() | ast.SetComp() | ast.GeneratorExp():
                holder, key = holder.generators, 0
            case _:
                return False
        if isinstance(holder[key], ast.Name) and holder[key].id == name:
            holder[key] = iterator
            return True
        holder = holder[key]


def _is_iterator(node: ast.expr) -> bool:
    return isinstance(node, ast.GeneratorExp) or (
        isinstance(node, ast.Call) and getattr(node.func, "id", None) in _ITERATORS
    )


def _are_apart(targets: list[ast.expr], values: list[ast.expr]) -> bool:
    """Whether it is as `a, b = xs[i], xs[j]`, which can be one statement after another."""
    names = {x.id for x in targets if isinstance(x, ast.Name)}
    inside = [x for value in values for x in ast.walk(value)]
    return (
        len(names) == len(targets) == len(values)
        and all(isinstance(x, ast.Subscript | ast.Attribute) for x in values)
        and not any(isinstance(x, ast.Call) or getattr(x, "id", "") in names for x in inside)
    )


def counting(loop: ast.For, args: list[ast.expr], numbers: Iterator[int]) -> list[ast.stmt]:
    """A loop over `itertools.count(*args)`, as a `while`."""
    following, stride = f"next'{next(numbers)}", f"step'{next(numbers)}"
    start = args[0] if args else ast.Constant(0)
    step = args[1] if args[1:] else ast.Constant(1)
    advance = assignment(following, ast.BinOp(load(following), ast.Add(), load(stride)), loop.iter)
    turn = [placed(ast.Assign([loop.target], load(following)), loop.target), advance, *loop.body]
    first = [assignment(following, start, loop.iter), assignment(stride, step, loop.iter)]
    return [*first, placed(ast.While(ast.Constant(True), turn, []), loop)]


def _sets_default(node: ast.Call) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name(), "setdefault"), [ast.Name() | ast.Constant(), _]):
            return True
    return False


def _is_literal(pattern: ast.pattern) -> bool:
    if isinstance(pattern, ast.MatchOr):
        return all(map(_is_literal, pattern.patterns))
    if isinstance(pattern, ast.MatchAs):
        return pattern.name is None
    return isinstance(pattern, ast.MatchValue | ast.MatchSingleton)


def _as_ifs(name: str, subject: ast.expr, cases: list[ast.match_case]) -> list[ast.stmt]:
    def test(pattern: ast.pattern) -> ast.expr:
        match pattern:
            case ast.MatchOr(options):
                return ast.BoolOp(ast.Or(), [*map(test, options)])
            case ast.MatchValue(value):
                return ast.Compare(ast.Name(name, ast.Load()), [ast.Eq()], [value])
            case ast.MatchSingleton(constant):
                return ast.Compare(ast.Name(name, ast.Load()), [ast.Is()], [ast.Constant(constant)])
        return ast.Constant(True)

    rest: list[ast.stmt] = []
    for case in reversed(cases):
        matches = test(case.pattern)
        matches = ast.BoolOp(ast.And(), [matches, case.guard]) if case.guard else matches
        rest = [placed(ast.If(matches, case.body, rest), case.pattern)]
    return [placed(ast.Assign([ast.Name(name, ast.Store())], subject), subject), *rest]


def _silences_numpy(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "errstate"), [], keywords):
            return all(getattr(keyword.value, "value", None) == "ignore" for keyword in keywords)
    return False
