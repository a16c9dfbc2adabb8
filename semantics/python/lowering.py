"""From a Python function and its arguments to a closed program.

The calculus is first-order, so a function has one definition for each choice of the functions and
other objects that are passed to it.
"""

from __future__ import annotations

import ast
import functools
import inspect
from collections.abc import Hashable, Mapping, Sequence
from types import FunctionType, MethodType
from typing import Any

from arrows.depth import recursive
from arrows.failure import Site
from arrows.primitives.control import Check
from arrows.primitives.structures import build
from semantics.array_draws import with_array_draws
from semantics.errors import ProgramError
from semantics.python import assignments, conditions, expressions, instances, marks, refusals
from semantics.python.aliases import Aliases
from semantics.python.blocks import (
    NONE,
    Block,
    Local,
    Open,
    builtin,
    call,
    close,
    constant,
    parts,
    prim,
)
from semantics.python.callbacks import Callback
from semantics.python.closures import bound, signature
from semantics.python.context import (
    Arguments,
    Binding,
    Closure,
    Context,
    Maybe,
    Meaning,
    Scope,
    Static,
)
from semantics.python.data import NotData, held, not_data, records_in
from semantics.python.deferral import as_gap
from semantics.python.flow import RESULT, End, flattened, rebuilt, term
from semantics.python.helpers import Helpers
from semantics.python.results import Results
from semantics.python.scalars import ANYTHING, NOTHING, May, with_numpy_in_mind
from semantics.python.scopes import Function, parameters, shown
from semantics.python.source import Text
from semantics.python.statements import statements
from semantics.terms import Const, Let, Program, Random, subterms
from semantics.well_defined import check_well_defined

MOST_DEFINITIONS = 2_000
MOST_VARIANTS = 50


def lower_model(
    model: Any, args: Sequence[Any], kwargs: Mapping[str, Any], free: bool = False
) -> Program:
    """The program that calls `model` on these arguments, and on its globals as they are now.

    With `free`, each parameter that has no argument is read from the program's input stack.
    """
    model = marks.unwrapped(model)
    if isinstance(model, functools.partial):
        return lower_model(model.func, (*model.args, *args), {**model.keywords, **kwargs}, free)
    if isinstance(model, MethodType):
        return lower_model(model.__func__, (model.__self__, *args), kwargs, free)
    if not isinstance(model, FunctionType) or refusals.is_library(model):
        raise ProgramError(refusals.of_model(model))
    records: dict[type, set[str]] = {}
    while True:
        # An operator may be lowered before the first value of a NamedTuple that defines it.
        known = len(records)
        lowered = _lower_call(Unit(records), model, args, kwargs, free)
        if not any(list(records.values())[known:]):
            return lowered


def _lower_call(
    unit: Unit, model: FunctionType, args: Sequence[Any], kwargs: Mapping[str, Any], free: bool
) -> Program:
    cx = Lowering(unit, *unit.helpers.syntax_of(model), model)
    node, expected = cx.function.node, signature(model)
    names = [*expected.parameters, *["an argument"] * len(args)]
    arguments = Arguments(
        [cx.outside(x, name, node) for x, name in zip(args, names, strict=False)],
        {name: cx.outside(x, name, node) for name, x in kwargs.items()},
    )
    inputs = _free_parameters(cx, expected, arguments) if free else []
    for index, name in enumerate(inputs):
        local = Local(len(inputs) - 1 - index)
        if expected.parameters[name].kind is inspect.Parameter.POSITIONAL_ONLY:
            arguments.positional.append(local)
        else:
            arguments.named[name] = local
    main = Block()
    cx.lower_body(End(main, cx.bind(cx, expected, arguments, node)))
    program = unit.program(main, len(inputs))
    closed = program.main
    for _ in inputs:
        closed = Let(NONE, closed)
    check_well_defined(Program(closed, program.definitions))
    return program


def _free_parameters(cx: Context, expected: inspect.Signature, given: Arguments) -> list[str]:
    if vararg := cx.function.node.args.vararg:
        raise cx.error("the inputs of a function must be named, and `*` leaves them open", vararg)
    return [
        name for name in [*expected.parameters][len(given.positional) :] if name not in given.named
    ]


class Unit:
    """What the functions of one program share."""

    def __init__(self, records: dict[type, set[str]]) -> None:
        self.records = records
        """The classes that the program has objects of, with their own members."""
        self.definitions: dict[str, Block] = {}
        self.variants: dict[Hashable, dict[Hashable, str]] = {}
        self.helpers = Helpers()
        self.results = Results(self.helpers, records)
        self.objects: dict[int, tuple[object, Meaning]] = {}

    def program(self, main: Open, inputs: int, doubt: May = NOTHING) -> Program:
        """`doubt` is what of NumPy's the inputs may be."""
        definitions = {name: close(body, 1) for name, body in self.definitions.items()}
        program = with_array_draws(Program(close(main, inputs), definitions))
        return with_numpy_in_mind(program, doubt)


class Lowering(Context):
    def __init__(self, unit: Unit, function: Function, text: Text, owner: FunctionType) -> None:
        self.unit, self.function, self.text, self.owner = unit, function, text, owner

    @property
    def aliases(self) -> Aliases:
        return self.unit.results.aliases(self.function, self.owner)

    def notice(self, record: type) -> None:
        if record not in self.unit.records:
            self.unit.records[record] = _members(record)

    def records_with(self, name: str) -> list[type]:
        return [record for record, members in self.unit.records.items() if name in members]

    @recursive
    def meaning(self, node: ast.expr, scope: Scope, consumed: bool = False) -> Meaning:
        return expressions.expression(self, node, scope, consumed)

    @recursive
    def test(self, node: ast.expr, scope: Scope) -> Open:
        return conditions.condition(self, node, scope)

    @recursive
    def demand(self, node: ast.expr, scope: Scope, check: Check, at: ast.AST) -> Open:
        site = self.site(at)
        return conditions.demand(self, node, scope, lambda test: prim(check, [test], site))

    def attribute(self, whole: Meaning, node: ast.Attribute) -> Meaning:
        return expressions.attribute(self, whole, node)

    @recursive
    def assign(self, target: ast.expr, value: Meaning, block: Block, scope: Scope) -> None:
        assignments.assign(self, target, value, block, scope)

    def outside(self, x: object, name: str, node: ast.AST) -> Meaning:
        if id(x) not in self.unit.objects:
            meaning: Meaning
            try:
                is_static = callable(x) or instances.is_class(type(x))
                meaning = Static(x) if is_static else constant(as_gap(held(x, name)), x)
            except NotData as error:
                meaning = Static(x, error.message)
            except ProgramError as error:
                raise self.error(error.message, node) from None
            self.unit.objects[id(x)] = x, meaning
            for record in records_in(meaning.value) if isinstance(meaning, Const) else ():
                self.notice(record)
        return self.unit.objects[id(x)][1]

    def define(self, hint: str, body: Block) -> str:
        definitions = self.unit.definitions
        if len(definitions) >= MOST_DEFINITIONS:
            limit = f"the limit of {MOST_DEFINITIONS:,} functions and loops"
            raise self.error(f"the program is past {limit}", self.function.node)
        base = self.function.name + (f"_{hint}" if hint else "")
        name = f"{base}'{len(definitions)}" if base in definitions else base
        definitions[name] = body
        return name

    def invoke(self, callee: FunctionType | Closure, arguments: Arguments, node: ast.AST) -> Open:
        site = self.site(node)
        if isinstance(callee, Closure):
            inner = Lowering(self.unit, callee.function, callee.home.text, callee.home.owner)
            captured = callee.captured or {}
        else:
            inner, captured = Lowering(self.unit, *self._read_at(callee, site), callee), {}
        scope = captured | self.bind(inner, signature(callee), arguments, node)
        variants = self.unit.variants.setdefault((inner.function, inner.owner), {})
        # A parameter that is None may be an optional function, which no value could stand for.
        optional = inner.function.optional if len(variants) < MOST_VARIANTS // 2 else ()
        scope = {n: x if n in optional and x == NONE else _variable(x) for n, x in scope.items()}
        key, passed = _shape(scope), flattened(scope.values())
        if key not in variants:
            if len(variants) >= MOST_VARIANTS:
                limit = f"the limit of {MOST_VARIANTS} different functions and objects"
                raise self.error(f"what is passed to `{inner.function.name}` is past {limit}", node)
            body = Block()
            variants[key] = inner.define("", body)
            inner.lower_body(End(body, rebuilt(scope, parts(Local(), len(passed)))))
        return call(variants[key], passed, site)

    def _read_at(self, function: FunctionType, site: Site) -> tuple[Function, Text]:
        try:
            return self.unit.helpers.syntax_of(function)
        except ProgramError as error:
            raise ProgramError(error.message, error.site or site) from None

    def callback(self, function: Meaning, scope: Scope, node: ast.AST) -> Open | None:
        passed = bound(function, scope, Block())
        seen, (given, captured) = flattened([passed]), parts(Local(), 2)
        inside = rebuilt({"": passed}, parts(captured, len(seen)))[""]
        assert isinstance(inside, Static | Closure)
        callee = inside if isinstance(inside, Closure) else marks.unwrapped(inside.object)
        arity = sum(p.default is p.empty for p in signature(callee).parameters.values())
        apart = Lowering(Unit(self.unit.records), self.function, self.text, self.owner)
        body = apart.invoke(callee, Arguments([*parts(given, arity)], {}), node)
        program = apart.unit.program(body, 1, ANYTHING)
        if any(isinstance(part, Random) for part in subterms(program)):
            return None
        name = callee.function.name if isinstance(callee, Closure) else callee.__name__
        name, problem = f"<{name}>" if name == "lambda" else name, not_data(print)
        return builtin(build, [Callback(name, f"`{name}` {problem}", program, arity)], seen, None)

    def bind(
        self, inner: Lowering, expected: inspect.Signature, arguments: Arguments, node: ast.AST
    ) -> Scope:
        """The parameters of `inner`, for a call that this function makes."""
        definition = inner.function.node
        if definition.args.kwarg:
            raise inner.error(
                "a program cannot take `**keywords`: name each", definition.args.kwarg
            )
        try:
            given = expected.bind(*arguments.positional, **arguments.named).arguments
        except TypeError as error:
            usage = f"{inner.function.name}({', '.join(expected.parameters)})"
            hint = refusals.of_model_arguments(str(error)) if inner is self else ""
            raise self.error(f"{usage}: {error}{hint}", node) from None
        scope: Scope = {}
        for parameter in parameters(definition):
            name = shown(parameter.arg)
            if parameter is definition.args.vararg:
                extra = [self.as_value(x, node) for x in given.get(name, ())]
                scope[parameter.arg] = builtin(build, [tuple], extra, None)
            elif name in given:
                scope[parameter.arg] = given[name]
            else:
                default = expected.parameters[name].default
                lowered = inner.function.enclosing is not None
                scope[parameter.arg] = default if lowered else self.outside(default, name, node)
        return scope

    def lower_body(self, start: End) -> None:
        for end in statements(self, self.function.body, start):
            end.block.result = term(end.scope[RESULT]) if end.way == "return" else NONE


def _members(record: type) -> set[str]:
    """The methods and properties that a user has given a class."""
    return {
        name
        for base in record.__mro__[:-1]
        for name, member in vars(base).items()
        if isinstance(member, FunctionType | property | staticmethod)
        and not refusals.is_library(instances.function_of(member))
        and name not in ("__new__", "__init__")
        and not instances.is_generated(member)
    }


def _variable(binding: Binding) -> Binding:
    """A constant argument is passed like any other, so that all calls share one definition."""
    if isinstance(binding, Const):
        return lambda depth: close(binding, depth)
    if isinstance(binding, Closure):
        defaults: Any = {name: _variable(x) for name, x in binding.defaults.items()}
        captured = binding.captured and {n: _variable(x) for n, x in binding.captured.items()}
        return Closure(binding.function, binding.home, defaults, captured)
    return binding


def _shape(scope: Mapping[str, Binding]) -> Hashable:
    """All that a definition depends on, besides the values that it is given."""

    def of(binding: Binding) -> Hashable:
        if isinstance(binding, Closure):
            captured = None if binding.captured is None else _shape(binding.captured)
            return binding.function, binding.home.owner, _shape(binding.defaults), captured
        return binding if isinstance(binding, Static | Const) else isinstance(binding, Maybe)

    return tuple((name, of(binding)) for name, binding in scope.items())
