"""Which lists, arrays and dicts the value of an expression might hold, level by level."""

from __future__ import annotations

import ast
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

from arrows.depth import recursive
from semantics.python.scopes import bound_in


class Token(NamedTuple):
    """The objects that one place in the source makes, or else views of their memory."""

    origin: Hashable
    earlier: bool = False
    """Whether it is of a past turn of a loop, and so not the object that this turn made."""
    view: bool = False
    key: str | None = None
    """The one key or attribute under which its container holds it, if that is written out."""


Level: TypeAlias = frozenset[Token]
Held: TypeAlias = tuple[Level, ...]
"""What a value may be, what its items may be, and so on. The last level has all the deeper ones."""

LEVELS = 4
NOTHING: Held = (frozenset(),) * LEVELS
OUTSIDE, TWICE = Token("outside"), Token("twice")
"""Whatever the caller or the globals hold, and an object that one value may hold in two places."""
_READ_ONLY = "read-only"
UNOWNED = (OUTSIDE.origin, TWICE.origin)
ANYTHING: Held = (frozenset({OUTSIDE}),) * LEVELS

Lookup: TypeAlias = ast.Call | ast.Attribute | ast.Subscript
"""What one of these gives may depend on the world outside, as a property's result does."""
Summary: TypeAlias = Callable[[Lookup, list[Held]], Held]
"""What it gives, from what its operands hold."""


def read_only(node: ast.AST, sort: str) -> Token:
    """A view that NumPy lets nobody change, if it is of this sort: an "array", or a "vector"."""
    return Token((node, _READ_ONLY, sort), view=True)


def read_only_sorts(level: Level) -> list[str]:
    origins = (token.origin for token in level if isinstance(token.origin, tuple))
    return [origin[2] for origin in origins if origin[1] == _READ_ONLY]


def either(a: Held, b: Held) -> Held:
    return a if a is b else tuple(x | y for x, y in zip(a, b, strict=True))


def views(level: Iterable[Token]) -> Level:
    return frozenset(Token(token.origin, token.earlier, True) for token in level)


def _repeated(x: Level, y: Level) -> Level:
    """A mark for each place in `x` whose object, or its memory, `y` may hold too."""
    objects, memory = unkeyed(y), views(y)
    shared = [token for token in x if Token(token.origin, token.earlier, True) in memory]
    same = [token for token in shared if token._replace(key=None) in objects]
    marks = [TWICE._replace(view=True, key=token.key) for token in shared]
    return frozenset([*marks, *(TWICE._replace(view=token.view, key=token.key) for token in same)])


def together(a: Held, b: Held) -> Held:
    """The items of one container, of which some are `a` and others `b`."""

    def level(x: Level, y: Level) -> Level:
        return x | y | _repeated(x, y) | _repeated(y, x)

    return tuple(level(x, y) if x and y else x | y for x, y in zip(a, b, strict=True))


def items_of(container: Held, key: str | None = None) -> Held:
    """Any of them, or the one at `key`. An item of an array is a view of it."""
    return (unkeyed(container[1], key) | views(container[0]), *container[2:], container[-1])


def unkeyed(level: Level, key: str | None = None) -> Level:
    """All of its tokens, or those that may be at `key`."""
    found = (token for token in level if key is None or token.key in (key, None))
    return frozenset(token if token.key is None else token._replace(key=None) for token in found)


def under(key: str | None, item: Held) -> Held:
    """`item`, as it is stored at `key`. What one field shares then casts no doubt on another."""
    return (frozenset(token._replace(key=key) for token in item[0]), *item[1:])


def written_key(step: ast.AST | None) -> str | None:
    """Of `x.key`, `x["key"]` or the string itself."""
    match step:
        case ast.Attribute(_, name):
            return field(name)
        case ast.Constant(str(key)) | ast.Subscript(_, ast.Constant(str(key))):
            return repr(key)
    return None


def field(name: str | None) -> str | None:
    """The key of an attribute."""
    return name and f".{name}"


def popped(container: Held) -> Held:
    """What `pop` could take. An object's own method of that name has been written out."""
    items = frozenset(token for token in container[1] if not (token.key or "").startswith("."))
    return items_of((container[0], items, *container[2:]))


def new(origin: Hashable, items: Held = NOTHING) -> Held:
    return (frozenset({Token(origin)}), *deeper(items)[1:])


def deeper(items: Held) -> Held:
    return (frozenset(), *items[:-2], *together(items[-2:-1], items[-1:]))


def any_part(values: Iterable[Held]) -> Held:
    """What an unknown function could make of these."""
    tokens = frozenset(token for value in values for level in value for token in level)
    tokens = unkeyed(tokens) | views(tokens)
    return (tokens, *[tokens | {TWICE} if tokens else tokens] * (LEVELS - 1))


@recursive
def held_by(node: ast.expr | None, state: Mapping[str, Held], summary: Summary) -> Held:
    """Names that are not in `state` come from outside."""

    def of(part: ast.expr | None) -> Held:
        return held_by(part, state, summary)

    match node:
        case ast.Name(name):
            return state.get(name, ANYTHING)
        case ast.Subscript(whole, ast.Slice()):
            source = of(whole)
            return (frozenset({Token(node)}) | views(source[0]), *source[1:])
        case ast.Subscript(whole, ast.List()):  # NumPy and pandas copy these items
            return (frozenset({Token(node)}), *any_part([of(whole)])[1:])
        case ast.Starred(whole):
            return items_of(of(whole))
        case ast.Subscript(whole) | ast.Attribute(whole):
            return summary(node, [of(whole)])
        case ast.Dict(keys, values):
            held = [
                under(written_key(k) if type(k) is ast.Constant else None, of(v))
                if k
                else items_of(of(v))
                for k, v in zip(keys, values, strict=True)
            ]
            return new(node, reduce(together, held, NOTHING))
        case ast.Tuple(items) | ast.List(items) | ast.Set(items):
            return new(node, reduce(together, map(of, items), NOTHING))
        case ast.BinOp(left, op, right):
            return operated(node, op, of(left), of(right))
        case ast.IfExp(_, then, otherwise):
            return either(of(then), of(otherwise))
        case ast.BoolOp(_, operands):
            return reduce(either, map(of, operands))
        case ast.ListComp() | ast.GeneratorExp() | ast.DictComp():
            return _comprehension(node, state, summary)
        case ast.Call(function, args, keywords):
            receiver = [function.value] if isinstance(function, ast.Attribute) else []
            return summary(node, [of(x) for x in (*receiver, *args, *(k.value for k in keywords))])
        case ast.Lambda():
            names = (n for n in ast.walk(node) if isinstance(n, ast.Name))
            return any_part(map(of, names))
        case ast.UnaryOp() | ast.Compare() | ast.SetComp():
            return new(node)
    return NOTHING


def operated(node: ast.AST, op: ast.operator, left: Held, right: Held) -> Held:
    """`+` and `*` copy a list but not its items, and `|` a dict."""
    if not isinstance(op, ast.Add | ast.Mult | ast.BitOr):
        return new(node)
    inside = together(left[1:], right[1:])
    return (
        frozenset({Token(node)}),
        *(together(inside, inside) if type(op) is ast.Mult else inside),
    )


def _comprehension(
    node: ast.ListComp | ast.GeneratorExp | ast.DictComp,
    state: Mapping[str, Held],
    summary: Summary,
) -> Held:
    inner = dict(state)
    for clause in node.generators:
        item = items_of(held_by(clause.iter, inner, summary))
        if not isinstance(clause.target, ast.Name):
            item = any_part([item])
        inner |= dict.fromkeys(bound_in([clause.target]), item)
    element = node.value if isinstance(node, ast.DictComp) else node.elt
    match node.generators, element:
        case [ast.comprehension(ast.Name(name))], ast.Name(kept) if name == kept:
            return new(node, inner[name])  # a filter takes no item twice
    own = set(ast.walk(element))
    made = held_by(element, inner, summary)
    shared = tuple(frozenset(t for t in level if maker(t) not in own) for level in made)
    return new(node, together(made, shared))


def maker(token: Token) -> Hashable:
    """The node that made it. An origin may be a node paired with anything that tells two apart."""
    origin = token.origin
    while isinstance(origin, tuple):
        origin = origin[0]
    return origin
