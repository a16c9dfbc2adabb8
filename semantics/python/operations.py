"""The one primitive behind Python's operators and the calls of a library.

On constants the library itself computes the result. On random values a `Rule` does. Where there is
no rule, a random integer, boolean or string takes each of its values in turn, and so is constant.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from arrows.failure import Failure, NeedsConstant, Site
from arrows.primitive import Algebra
from arrows.primitives.control import connect, truth
from arrows.primitives.enumeration import enumerated, is_worth_forking, tabulated
from arrows.primitives.logic import AND
from arrows.primitives.opening import has_deferred
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import (
    SCALARS,
    Builtin,
    Foreign,
    Indexer,
    Members,
    Remade,
    Series,
    SpecialKeys,
    View,
    bug,
    deferral_of,
    has_tag,
    is_record,
    tagged,
    unnest,
)
from arrows.run_by_run import NeedsRuns, policy
from arrows.staging.recorder import Recorder
from semantics.errors import ProgramError
from semantics.python import frames, refusals, series
from semantics.python.blocks import (
    Blurred,
    Open,
    Original,
    constant,
    folding,
    is_folding,
    pack,
    prim,
    unfolded,
)
from semantics.python.constants import Declined, Method, Operator, computed
from semantics.python.data import blamed, held, missing_in, records_in
from semantics.python.deferral import can_defer, deferred, is_unpacking
from semantics.python.objects import operand_of, stand_in
from semantics.python.rules import Rule
from semantics.terms import Const
from sets.values import OneOf, Tagged, Unknown, Value, kind_of, unknowns_in

_PLAIN = (Unknown, float, int, tuple, Fraction)
_OPAQUE = Foreign | Members | SpecialKeys | View
_PANDAS = Series | Indexer
_OF_LIBRARIES = (Foreign, Series, Indexer)
_BITWISE = ("and", "or", "xor", "iand", "ior", "ixor", "invert")
INDEXINGS = ("getitem", "setitem")
_FLOAT_FORMATS = tuple("eEfFgG%")
_ON_BOOLEANS = ("add", "iadd", "sub", "isub", "neg", "pos", "mul", "imul", "abs")


def always(args: Sequence[Value]) -> bool:
    return True


def never(args: Sequence[Value]) -> bool:
    return False


def on_numbers(args: Sequence[Value]) -> bool:
    return all([isinstance(x, SCALARS) for x in args])  # noqa: C419 (a list is quicker)


def on_sequences(args: Sequence[Value]) -> bool:
    """Numbers, lists and tuples, on which an operator rounds once or not at all."""
    if isinstance(args[0], _PLAIN) and isinstance(args[-1], _PLAIN):  # the commonest, and quickest
        return True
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
        values, is_blurred = [x.value for x in constants], Blurred in map(type, constants)
        has_numpys_key = any(isinstance(getattr(x, "object", 0), np.bool_) for x in constants[1:2])
        in_doubt = is_blurred or (has_numpys_key and operation.name in INDEXINGS)
        if in_doubt and primitive.depends_on_numpy(values):
            return unfolded(primitive, pack(operands), site)
        if any(isinstance(x, Original) for x in constants) or not operation.is_exact(values):
            try:
                _check_records(values)
                objects = [
                    x.object if isinstance(x, Original) else operand_of(x.value) for x in constants
                ]
                result, original = primitive.on_objects(objects, in_domain=False)
                result = blamed(result, values) if primitive.computes else result
                keeps = is_blurred and operation.name not in ("int", "float", "bool")
                return Blurred(result) if keeps else constant(result, original)
            except Declined:
                pass
    return prim(primitive, operands, site)


def on_constants(algebra: Algebra, function: object, /, *args: Value, **named: Value) -> Value:
    """Names the primitive of an operation that has no rule."""
    raise NeedsConstant(refusals.of_random_operands(function))


class Operate(Builtin):
    def __init__(
        self, operation: Operation, arity: int, keywords: tuple[str, ...], site: Site | None
    ) -> None:
        function, fixed = (operation.rule or (on_constants, (operation.real,)))[:2]
        super().__init__(function, arity, *fixed, keywords=keywords)
        self.name += "*" * operation.starred
        self.operation, self.folds = operation, is_folding()
        # With folding off, a rule must see every operation that could round.
        self.may_run = operation.real is not None and (
            self.folds or not self.computes or operation.rule is None
        )
        self.may_meet_numpy = False
        """Whether an operand may be one of NumPy's scalars. `scalars` finds that out."""
        self.text = site.text[site.start : site.end] if site else "the result"

    @property
    def computes(self) -> bool:
        """Whether it makes new numbers, and does not only pick some."""
        return self.operation.is_exact is not always

    def depends_on_numpy(self, args: Sequence[Value]) -> bool:
        """Whether it would give something else, were these NumPy's scalars."""
        if self.operation.name in INDEXINGS:
            is_sequence = isinstance(args[0], tuple | str) or tagged(args[0], list)
            return is_sequence and _is_boolean(args[1])
        return self.operation.name in _ON_BOOLEANS and all(map(_is_boolean, args))

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        operation = self.operation
        args = unnest(x, self.arity)
        if operation.starred:
            args = (*self._spread(args[0]), *args[1:])
        if self.may_meet_numpy and self.depends_on_numpy(args):
            return _on_booleans(algebra, operation.name, args)
        by_rule = self.on_arguments if operation.rule else self._by_rule
        is_exact, is_foreign = operation.is_exact(args), False
        for arg in args:
            if isinstance(arg, Tagged) and isinstance(arg.tag, _OF_LIBRARIES):
                by_rule, is_foreign = self._by_rule, is_foreign or isinstance(arg.tag, Foreign)
        declined = None
        if (is_foreign or not is_exact) and self.may_run and is_known(tuple(args)):
            try:
                return self._on_values(args)
            except Declined as reason:
                if reason.because == "is too large":
                    raise reason.failure from None
                declined = reason
        if is_foreign and declined is None and self._defers(algebra) and self._is_pending(args):
            _check_operands(args)
            return deferred(algebra, self._on_run, args, self.text)
        try:
            result = by_rule(algebra, args)
        except Failure as failure:
            return self._after(failure, algebra, tuple(args), declined)
        if declined is not None and declined.because == "raises":
            raise declined.failure
        return result

    def _after(
        self, failure: Failure, algebra: Algebra, args: tuple[Value, ...], declined: Declined | None
    ) -> Value:
        """The rule has failed. The library has the last word, if it has not been asked."""
        if self.operation.rule and not all(issubclass(x, tuple) for x in records_in(args)):
            # No library is given the user's objects, and Python may have no bug here.
            raise NeedsConstant(failure.bottom.message) from None
        if self.may_run and declined is None:
            is_limited = failure.bottom.needs_constant or self._is_beyond_rules(args)
            with suppress(Declined):  # the case may be one that no run has
                if (table := tabulated(algebra, args, self._on_values)) is not None:
                    return table
            forks = is_limited and is_worth_forking(algebra, args)
            if is_unpacking(algebra) and any(has_tag(x, Foreign | Series) for x in args):
                forks = False  # each path would call pandas, far more slowly than is planned for
            known = enumerated(algebra, args) if forks else args
            try:
                if isinstance(known, tuple) and is_known(known):
                    return self._on_values(known)
            except Declined as reason:
                declined = reason
            if declined is None and self._defers(algebra) and not _prints_a_float(self, args):
                _check_operands(args)
                otherwise = _explained(failure, args, None)
                return deferred(algebra, self._on_run, args, self.text, otherwise)
            if declined is None and self.folds and is_unpacking(algebra) and not is_known(args):
                raise NeedsRuns
        elif declined and declined.because == "leaves its domain" and failure.bottom.needs_constant:
            # The rule found no such fault, so the NaN marks a gap, as where labels do not match.
            with suppress(Declined):
                return self.on_objects([operand_of(arg) for arg in args], in_domain=False)[0]
        failure = _explained(failure, args, declined)
        if policy() == "abandon" and (failure.bottom.needs_constant or not is_known(args)):
            raise NeedsRuns
        raise failure from None

    def _defers(self, algebra: Algebra) -> TypeGuard[Recorder]:
        return self.folds and self.may_run and can_defer(algebra)

    def _is_pending(self, args: Sequence[Value]) -> bool:
        """Whether no rule could serve. A list or a dict can store what is deferred, unread."""
        stores = args and not self.computes and not has_tag(args[0], Foreign | Series)
        return any(map(deferral_of, args[:1] if stores else args))

    def _is_beyond_rules(self, args: Sequence[Value]) -> bool:
        """The rules know little of strings, sets and the bits of integers."""
        is_opaque = (isinstance(x, str | OneOf) or has_tag(x, _OPAQUE) for x in args)
        return self.operation.name in _BITWISE or any(is_opaque)

    def _spread(self, packed: Value) -> Sequence[Value]:
        assert isinstance(packed, tuple)
        if (rule := self.operation.rule) and (problem := rule.mismatch(len(packed), self.keywords)):
            raise bug(f"type error: this function cannot take {len(packed)} arguments: {problem}")
        return packed

    def _by_rule(self, algebra: Algebra, args: Sequence[Value]) -> Value:
        real, name = self.operation.real, self.operation.name

        def example() -> Any:
            if has_deferred(tuple(args)):
                raise NeedsConstant(self.operation.refusal)
            try:
                return self.on_objects([operand_of(stand_in(x)) for x in args], in_domain=False)[1]
            except Declined as declined:
                raise declined.failure from None

        if args and (frames.is_frame(args[0]) or name == "DataFrame") and real is not None:
            return frames.operation(algebra, real, *self.split(args), example)
        if self.operation.rule is None:
            raise NeedsConstant(self.operation.refusal)
        if not any(has_tag(arg, _PANDAS) for arg in args):
            return self.on_arguments(algebra, args)
        keeps_labels = not self.computes or self.function in series.RULES
        rule = partial(self.on_arguments, algebra)
        return series.operation(algebra, real, args, rule, None if keeps_labels else example)

    def _on_values(self, args: Sequence[Value]) -> Value:
        """A forward run knows every value, and must leave a domain where a staged one does."""
        _check_records(args)
        missing = next(filter(None, map(missing_in, args)), None)
        # pandas says by a NaN that there is no answer, as for the variance of one item.
        is_pandas = isinstance(self.operation.real, Method) and has_tag(args[0], Series)
        in_domain = self.operation.rule is not None and not missing and not is_pandas
        objects = [operand_of(arg) for arg in args]
        is_operator = isinstance(self.operation.real, Operator)
        if missing and is_operator and all(isinstance(x, numbers.Number) for x in objects):
            raise Declined(missing)  # or a comparison would be silently false
        result, _ = self.on_objects(objects, in_domain)
        if in_domain and not any(has_tag(x, Foreign) for x in args) and (nan := missing_in(result)):
            raise Declined(nan, "leaves its domain")
        return blamed(result, args) if self.computes else result

    def on_objects(self, objects: Sequence[Any], in_domain: bool) -> tuple[Value, object]:
        """The library's result, as a value and as it is."""
        result = self._on_run(*objects, in_domain=in_domain)
        try:
            with folding(self.folds):
                return held(result, self.text), result
        except ProgramError as error:
            raise Declined(error.message) from None

    def _on_run(self, *objects: Any, in_domain: bool = False) -> Any:
        real, name = self.operation.real, self.operation.name
        if real is None:
            raise Declined(self.operation.refusal)
        result = computed(name, real, *self.split(objects), in_domain)
        if not isinstance(result, Iterator):
            return result
        if not self.operation.consumed:
            raise Declined(refusals.of_iterator(self.text.partition("(")[0]))
        return tuple(result)


def _is_boolean(x: Value) -> bool:
    return isinstance(x, SCALARS) and kind_of(x) == "bool"


def _on_booleans(algebra: Algebra, name: str, args: Sequence[Value]) -> Value:
    """Arithmetic on booleans that may be NumPy's. A product stays one, so that a sum is seen."""
    if name in INDEXINGS:
        raise NeedsConstant("a boolean of NumPy's is no index of a list: write int(...) around it")
    if name in ("mul", "imul", "abs"):
        return connect(algebra, AND, [truth(algebra, x) for x in args])
    raise NeedsConstant(
        "NumPy's booleans do not count as Python's do, since their sum is their `or`: "
        "write int(...) around each, or join them with `or`"
    )


def _prints_a_float(primitive: Operate, args: Sequence[Value]) -> bool:
    """A real slot may stand for an integer on some runs, whose text has no point."""
    name = primitive.operation.name
    if primitive.operation.real is format and args[1:] and str(args[1]).endswith(_FLOAT_FORMATS):
        return False
    is_text = name in ("str", "format") or (name == "mod" and isinstance(args[0], str | OneOf))
    return is_text and any(x.kind == "real" for x in unknowns_in(tuple(args)))


def _check_operands(args: Sequence[Value]) -> None:
    try:
        _check_records(args)
    except Declined as declined:
        raise declined.failure from None


def _check_records(args: Sequence[Value]) -> None:
    for record in set(records_in(tuple(args))):
        if not issubclass(record, tuple):
            raise Declined(f"a library cannot be given a {record.__name__}: pass its fields")
        if any(name in vars(base) for base in record.__mro__[:-2] for name in _ARITHMETIC):
            raise Declined(f"a library cannot call the operators of {record.__name__}: use a loop")


_ARITHMETIC = ("__add__", "__radd__", "__mul__", "__rmul__", "__float__", "__abs__", "__array__")


def _explained(failure: Failure, args: Sequence[Value], declined: Declined | None) -> Failure:
    """A rule's own words are best, unless it met something that it knows nothing of."""
    foreign = [x.tag for x in args if isinstance(x, Tagged) and isinstance(x.tag, Foreign)]
    foreign = [tag for tag in foreign if not callable(tag.object) and not isinstance(tag, Remade)]
    is_uninformed = foreign or failure.bottom.needs_constant
    if declined is not None and (is_uninformed or declined.because == "is too large"):
        return declined.failure
    if declined is not None and declined.because == "is refused":
        return NeedsConstant(failure.bottom.message)  # Python may have no bug here
    is_named = not foreign or frames.is_frame(args[0])
    return failure if is_named else NeedsConstant(foreign[0].problem)
