"""Small slips in a module's functions.

The arrows have almost no arithmetic for the usual tools to change. They go wrong by a name for its
neighbour (`left` for `right`, `h2` for `h3`) or by an operand left out, so those are made here too.
"""

import ast
import copy
from collections import Counter
from dataclasses import dataclass

_NEIGHBOURS = [
    "left right",
    "meet join",
    "fst snd",
    "FST SND",
    "true false",
    "TRUE FALSE",
    "EMPTY UNIVERSE",
    "min max",
    "any all",
    "ap p",
    "domain range",
    "self other",
    "then otherwise",
    "test branch",
    "first second",
    "compose pair",
    "a b",
    "low high",
    "low_open high_open",
    "sources_of traces_of",
    *(f"{letter}1 {letter}2 {letter}3" for letter in "abcfghk"),
]
_OPPOSITES = {
    **{ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt], ast.Gt: [ast.GtE, ast.Lt], ast.GtE: [ast.Gt]},
    **{ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is]},
    **{ast.In: [ast.NotIn], ast.NotIn: [ast.In], ast.And: [ast.Or], ast.Or: [ast.And]},
    **{ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult]},
    **{ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd]},
}
_BINARY_METHODS = {"meet", "join", "union", "after", "pair", "compose"}
_UNARY_FUNCTIONS = {"left", "right", "reversed", "sources", "abs"}
_COMMUTATIVE = {"min", "max", "atoms", "isinstance", "hasattr"}
_ONLY_TEXT = {"__repr__", "__str__"}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    name: str
    """The function, and the change. It stays the same when other lines are edited."""
    source: str


def mutants_of(file, source):
    tree, seen = ast.parse(source), Counter()
    for title, function in _functions(tree):
        names = {x.id for x in ast.walk(function) if isinstance(x, ast.Name)}
        for node in _code_in(function):
            for slip in _slips(node, names):
                before, after = (ast.unparse(x).partition("\n")[0] for x in (node, slip))
                name = f"{title}: {before} → {after}"
                seen[name] += 1
                name += f" ({seen[name]})" * (seen[name] > 1)
                # The memo makes the copy hold `slip` wherever the tree holds `node`.
                changed = copy.deepcopy(tree, {id(node): slip})
                yield Mutant(file, node.lineno, name, ast.unparse(changed))


def _functions(scope, prefix=""):
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            yield from _functions(node, f"{prefix}{node.name}.")
        elif isinstance(node, ast.FunctionDef) and node.name not in _ONLY_TEXT:
            yield prefix + node.name, node


def _code_in(node):
    """What runs: not annotations, decorators, or the making of an error's message."""
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list", "exc"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from [child] * hasattr(child, "lineno")
                    yield from _code_in(child)


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _neighbours(name):
    groups = (group.split() for group in _NEIGHBOURS)
    return [other for group in groups if name in group for other in group if other != name]


def _slips(node, names):
    match node:
        case ast.Name(name, ast.Load()):
            is_global = name.isupper() or name in ("left", "right", "min", "max", "any", "all")
            yield from (_with(node, id=x) for x in _neighbours(name) if is_global or x in names)
        case ast.Attribute(_, name, ast.Load()):
            yield from (_with(node, attr=x) for x in _neighbours(name))
        case ast.Constant(bool(truth)):
            yield ast.Constant(not truth)
        case ast.Constant(int(n) | float(n)):
            yield ast.Constant(0 if n == 1 else n + 1)
        case ast.UnaryOp(ast.Not() | ast.USub(), operand):
            yield operand
        case ast.BinOp(a, op, b) if type(op) in _OPPOSITES:
            yield from (a, b, *(_with(node, op=x()) for x in _OPPOSITES[type(op)]))
        case ast.BoolOp(op, operands):
            yield from (*operands, *(_with(node, op=x()) for x in _OPPOSITES[type(op)]))
        case ast.Compare(_, ops):
            for k, op in enumerate(ops):
                yield from (
                    _with(node, ops=[*ops[:k], x(), *ops[k + 1 :]]) for x in _OPPOSITES[type(op)]
                )
        case ast.IfExp(_, then, otherwise):
            yield from (then, otherwise)
        case ast.If():
            yield from (_with(node, test=ast.Constant(truth)) for truth in (True, False))
        case ast.Expr(ast.Call()) | ast.AugAssign() | ast.Assign([ast.Attribute()]):
            yield ast.Pass()
        case ast.Break() | ast.Continue():
            yield ast.Continue() if isinstance(node, ast.Break) else ast.Break()
        case ast.For(_, items):
            yield _with(node, iter=_without_first(items))
        case ast.ListComp() | ast.GeneratorExp() | ast.DictComp() | ast.SetComp():
            for k, loop in enumerate(loops := node.generators):
                slips = [_with(loop, iter=_without_first(loop.iter))]
                slips += [_with(loop, ifs=[])] * bool(loop.ifs)
                yield from (_with(node, generators=[*loops[:k], x, *loops[k + 1 :]]) for x in slips)
        case ast.Call():
            yield from _slips_in_call(node)


def _slips_in_call(node):
    callee, args = node.func, node.args
    name = getattr(callee, "attr", None) or getattr(callee, "id", None)
    if name in _BINARY_METHODS and len(args) == 1 and isinstance(callee, ast.Attribute):
        yield from (callee.value, args[0])
    if name in _UNARY_FUNCTIONS or name in ("min", "max"):
        yield from args
    if len(args) == 2 and name not in _COMMUTATIVE and ast.dump(args[0]) != ast.dump(args[1]):
        yield _with(node, args=args[::-1])
    if name == "atoms" and len(args) > 1:
        yield from (_with(node, args=args[:k] + args[k + 1 :]) for k in range(len(args)))
    for keyword in node.keywords:
        yield _with(node, keywords=[x for x in node.keywords if x is not keyword])


def _without_first(items):
    return ast.parse(f"list({ast.unparse(items)})[1:]", mode="eval").body
