"""The one primitive behind Python's operators and the calls of a library.

On constants the library itself computes the result. On random values a `Rule` does. Where there is
no rule, a random integer, boolean or string takes each of its values in turn, and so is constant.
"""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from arrows.failure import Failure, NeedsConstant, Site
from arrows.primitive import Algebra
from arrows.primitives.reductions import is_known
from arrows.primitives.sequences import known_scalars
from arrows.primitives.structures import (
    SCALARS,
    Builtin,
    Foreign,
    Indexer,
    Series,
    bug,
    has_tag,
    is_record,
    tagged,
    unnest,
)
from semantics.errors import ProgramError
from semantics.python import refusals, series
from semantics.python.blocks import Open, Original, constant, folding, is_folding, prim
from semantics.python.constants import Declined, Operator, computed
from semantics.python.data import blamed, held, missing_in, records_in
from semantics.python.objects import operand_of
from semantics.python.rules import Rule
from semantics.terms import Const
from sets.values import Tagged, Value, kind_of

_PLAIN = (*SCALARS, tuple)
_PANDAS = Series | Indexer
_BITWISE = ("and", "or", "xor", "iand", "ior", "ixor", "invert")


def always(args: Sequence[Value]) -> bool:
    return True


def never(args: Sequence[Value]) -> bool:
    return False


def on_numbers(args: Sequence[Value]) -> bool:
    return all(isinstance(x, SCALARS) for x in args)


def on_sequences(args: Sequence[Value]) -> bool:
    """Numbers, lists and tuples, on which an operator rounds once or not at all."""
    return all(isinstance(x, _PLAIN) or tagged(x, list) or is_record(x) for x in args)


class Operation(NamedTuple):
    real: Callable[..., Any] | None
    """What Python would call, if that is pure."""
    rule: Rule | None = None
    is_exact: Callable[[Sequence[Value]], bool] = never
    """Whether the rule gives just what the library does on such operands, and with less work."""
    refusal: str = ""
    """What to say of random operands, if there is no rule."""
    consumed: bool = False
    """Whether the result is read at once, so that it may be an iterator."""
    starred: bool = False
    """Whether its first argument is the tuple of its positional operands."""

    @property
    def name(self) -> str:
        return getattr(self.real, "__name__", "this")


def operate(
    operation: Operation,
    operands: Sequence[Open],
    site: Site | None,
    keywords: tuple[str, ...] = (),
) -> Open:
    """While a program is read, constants are still the user's own objects, with their types."""
    primitive = Operate(operation, len(operands), keywords, site)
    constants = [x for x in operands if isinstance(x, Const)]
    if is_folding() and len(constants) == len(operands) and not operation.starred:
        values = [x.value for x in constants]
        if any(isinstance(x, Original) for x in constants) or not operation.is_exact(values):
            try:
                _check_records(values)
                objects = [
                    x.object if isinstance(x, Original) else operand_of(x.value) for x in constants
                ]
                result, original = primitive.on_objects(objects, in_domain=False)
                return constant(blamed(result, values) if primitive.computes else result, original)
            except Declined:
                pass
    return prim(primitive, operands, site)


def on_constants(algebra: Algebra, name: str, *args: Value, **named: Value) -> Value:
    """Names the primitive of an operation that has no rule."""
    raise NeedsConstant(f"`{name}` takes only values that are not random")


class Operate(Builtin):
    def __init__(
        self, operation: Operation, arity: int, keywords: tuple[str, ...], site: Site | None
    ) -> None:
        function, fixed = (operation.rule or (on_constants, (operation.name,)))[:2]
        super().__init__(function, arity, *fixed, keywords=keywords)
        self.operation, self.folds = operation, is_folding()
        self.text = site.text[site.start : site.end] if site else "the result"

    @property
    def computes(self) -> bool:
        """Whether it makes new numbers, and does not only pick some."""
        return self.operation.is_exact is not always

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        operation = self.operation
        args: Sequence[Value] = unnest(x, self.arity)
        if operation.starred:
            args = (*self._spread(args[0]), *args[1:])
        if operation.rule is None or self._is_beyond_rule(args):
            return self._without_rule(algebra, args)
        # With folding off, a rule must see every operation that could round.
        exact = operation.is_exact(args)
        may_run = self.folds or not self.computes
        first = any(has_tag(arg, Foreign) for arg in args) or not exact
        declined = None
        if may_run and first and is_known(tuple(args)):
            try:
                return self._on_values(args)
            except Declined as reason:
                declined = reason
        try:
            result = self._by_rule(algebra, args)
        except Failure as failure:
            if may_run and not first and is_known(tuple(args)):
                try:
                    return self._on_values(args)
                except Declined as reason:
                    declined = reason
            raise _explained(failure, args, declined) from None
        if declined is not None and declined.because == "raises":
            raise declined.failure
        return result

    def _is_beyond_rule(self, args: Sequence[Value]) -> bool:
        """Indexing a DataFrame, and the bits of integers."""
        name = self.operation.name
        if name in _BITWISE:
            return all(isinstance(x, SCALARS) and kind_of(x) != "real" for x in args) and any(
                isinstance(x, SCALARS) and kind_of(x) == "int" for x in args
            )
        return name == "getitem" and has_tag(args[0], Foreign)

    def _spread(self, packed: Value) -> Sequence[Value]:
        assert isinstance(packed, tuple)
        if (rule := self.operation.rule) and (problem := rule.mismatch(len(packed), self.keywords)):
            raise bug(f"type error: this function cannot take {len(packed)} arguments: {problem}")
        return packed

    def _by_rule(self, algebra: Algebra, args: Sequence[Value]) -> Value:
        if not any(has_tag(arg, _PANDAS) for arg in args):
            return self.on_arguments(algebra, args)
        real, name = self.operation.real, self.operation.name
        if name == "getitem" and has_tag(args[0], _PANDAS):
            return series.index(algebra, args[0], args[1])
        if name == "is_in" and has_tag(args[1], Series):
            return series.contains(algebra, args[1], args[0])
        if name in ("getitem", "setitem"):  # an array reads a Series by position
            return self.on_arguments(algebra, [args[0], *map(series.unlabelled, args[1:])])
        if not self.computes or (isinstance(real, Operator) and name != "matmul"):
            return self.on_arguments(algebra, args)
        return series.call(
            lambda arrays, defaults: self.on_arguments(algebra, arrays, **defaults),
            lambda objects: self.on_objects(objects, in_domain=False)[1],
            real,
            args,
        )

    def _without_rule(self, algebra: Algebra, args: Sequence[Value]) -> Value:
        known = [known_scalars(algebra, arg) for arg in args]
        # A forward run cannot tell a random float from a constant, and should refuse as others do.
        is_text = self.operation.name in ("str", "format")
        if not is_known(tuple(known)) or (is_text and any(isinstance(x, float) for x in known)):
            raise _explained(NeedsConstant(self.operation.refusal), args, None)
        try:
            return self._on_values(known)
        except Declined as declined:
            raise declined.failure from None

    def _on_values(self, args: Sequence[Value]) -> Value:
        """A forward run knows every value, and must leave a domain where a staged one does."""
        _check_records(args)
        missing = next(filter(None, map(missing_in, args)), None)
        in_domain = self.operation.rule is not None and not missing
        objects = [operand_of(arg) for arg in args]
        is_operator = isinstance(self.operation.real, Operator)
        if missing and is_operator and all(isinstance(x, numbers.Number) for x in objects):
            raise Declined(missing)  # or a comparison would be silently false
        result, _ = self.on_objects(objects, in_domain)
        if in_domain and not any(has_tag(x, Foreign) for x in args) and (nan := missing_in(result)):
            raise Declined(nan)
        return blamed(result, args) if self.computes else result

    def on_objects(self, objects: Sequence[Any], in_domain: bool) -> tuple[Value, object]:
        """The library's result, as a value and as it is."""
        real, name = self.operation.real, self.operation.name
        if real is None:
            raise Declined(self.operation.refusal)
        split = len(objects) - len(self.keywords)
        named = dict(zip(self.keywords, objects[split:], strict=True))
        result = computed(name, real, objects[:split], named, in_domain)
        if isinstance(result, Iterator):
            if not self.operation.consumed:
                raise Declined(refusals.of_iterator(self.text.partition("(")[0]))
            result = tuple(result)
        try:
            with folding(self.folds):
                return held(result, self.text), result
        except ProgramError as error:
            raise Declined(error.message) from None


def _check_records(args: Sequence[Value]) -> None:
    for record in set(records_in(tuple(args))):
        if any(name in vars(base) for base in record.__mro__[:-2] for name in _ARITHMETIC):
            raise Declined(f"a library cannot call the operators of {record.__name__}: use a loop")


_ARITHMETIC = ("__add__", "__radd__", "__mul__", "__rmul__", "__float__", "__abs__", "__array__")


def _explained(failure: Failure, args: Sequence[Value], declined: Declined | None) -> Failure:
    """A rule knows nothing of a library's own objects, so their trouble is the true cause."""
    foreign = [x.tag for x in args if isinstance(x, Tagged) and isinstance(x.tag, Foreign)]
    foreign = [tag for tag in foreign if not inspect.isroutine(tag.object)]
    if not foreign:
        return failure
    if declined is None:
        return NeedsConstant(foreign[0].problem)
    return declined.failure
