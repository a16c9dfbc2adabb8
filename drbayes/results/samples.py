"""The result of `sample`."""

from __future__ import annotations

import math
import os
import reprlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from arrows.numeric import Array
from arrows.settings import own_settings
from drbayes.columns import Group
from drbayes.extras import needs_extra
from drbayes.results import fields, report, weighted
from drbayes.results.categories import categories, is_commonest, why_not_numeric
from drbayes.results.errors import Independent, Populations
from drbayes.results.files import write_csv
from drbayes.results.variables import by_name, variables
from semantics.errors import DrBayesError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Function: TypeAlias = Callable[[Any], Any] | None


class Samples:
    """Weighted runs that meet a model's constraints.

    A statistic takes an optional function, which is called on each run's value. It works field by
    field on tuples, NamedTuples and lists, and its answer has their shape.
    """

    # What a pickle from before these attributes existed reads.
    method = "importance"
    populations: Array | None = None
    _exact_log_evidence: float | None = None
    _evidence_slack = 0.0

    def __init__(
        self,
        groups: Sequence[Group],
        log_weights: Array,
        tries: int,
        warnings: Sequence[str] = (),
        *,
        method: str = "importance",
        populations: Array | None = None,
        exact_log_evidence: float | None = None,
        evidence_slack: float = 0.0,
    ) -> None:
        """`evidence_slack` is a further relative error of the evidence, as for pruned mass."""
        if populations is not None and not (
            populations.shape == log_weights.shape
            and np.all((populations >= 0) & (populations < tries))
        ):
            raise ValueError("populations must have one label in range(tries) for each sample")
        self._groups = groups
        self.log_weights = log_weights
        """Unnormalised. The evidence is the sum of the weights, over `tries`."""
        self.tries = tries
        """How many independent runs, or populations, were tried, the rejected ones included."""
        self.warnings = tuple(warnings)
        """Reasons not to trust these samples."""
        self.method = method
        """The algorithm that drew them."""
        self.populations = populations
        """Each sample's population, in `range(tries)`. None if all samples are independent."""
        self._exact_log_evidence, self._evidence_slack = exact_log_evidence, evidence_slack

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).pop("_table", None)  # another version may have laid it out

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name not in ("_table", "_errors")}

    def __len__(self) -> int:
        return len(self.log_weights)

    if not TYPE_CHECKING:

        def _not_a_sequence(self, *args, **kwargs):
            raise TypeError(
                "these samples are weighted, so they are not a sequence: use their mean(), "
                "quantile() and the like, resample(n) for unweighted values, or to_dict() for "
                "the columns and their weights"
            )

        __getitem__ = __iter__ = __array__ = __array_function__ = _not_a_sequence

    @cached_property
    def values(self) -> Any:
        """What each run returned: a NumPy array of numbers or booleans, and otherwise a list."""
        return self._values_at(slice(None))

    @cached_property
    @own_settings()
    def weights(self) -> Array:
        """The runs' weights, which sum to 1."""
        weights: Array = self.log_weights - self._log_heaviest
        np.exp(weights, out=weights)
        weights /= weights.sum()
        weights.flags.writeable = False
        return weights

    @cached_property
    @own_settings()
    def ess(self) -> float:
        """The effective sample size: how many independent, unweighted samples these are worth."""
        return self._errors.effective_size(self._numeric_columns())

    @cached_property
    @own_settings()
    def log_evidence(self) -> float:
        """The logarithm of the estimated probability that a run meets the constraints."""
        if self._exact_log_evidence is not None:
            return self._exact_log_evidence
        if not len(self):
            return -math.inf
        return self._log_heaviest - math.log(self.weights.max() * self.tries)

    @cached_property
    @own_settings()
    def log_evidence_error(self) -> float:
        """One standard error of `log_evidence`."""
        is_exact = self._exact_log_evidence is not None
        error = 0.0 if is_exact else self._errors.relative_error_of_total()
        return math.hypot(error, self._evidence_slack)

    def mean(self, function: Function = None) -> Any:
        return self._statistic("mean", weighted.mean, function)

    def mean_error(self, function: Function = None) -> Any:
        """One standard error of `mean`."""
        return self._statistic("mean", self._mean_error, function)

    def std(self, function: Function = None) -> Any:
        """The standard deviation of the values."""
        return self._statistic("standard deviation", weighted.std, function)

    def quantile(self, q: float | Sequence[float] | Array, function: Function = None) -> Any:
        """The least value with a share `q` of the weight at or below it. `q` may be a sequence."""
        if not np.all((np.asarray(q) >= 0) & (np.asarray(q) <= 1)):
            raise ValueError(f"q must be between 0 and 1, not {q!r}")
        return self._statistic("quantile", partial(weighted.quantile, q=q), function)

    def probability(self, predicate: Callable[[Any], object] = bool) -> float:
        """The share of the weight on the runs whose value satisfies `predicate`."""
        if predicate is bool and self._numbers is None:
            # Python holds any tuple or string true, so the answer would be a meaningless 1.
            raise TypeError(
                "these values are not booleans: say which runs count, "
                "as in probability(lambda value: value[0] > 1)"
            )
        _check_function(predicate)
        return float(self.mean(lambda value: bool(predicate(value))))

    def resample(self, n: int, seed: int | np.random.Generator | None = None) -> Any:
        """`n` unweighted values, in the form of `values`. Heavy runs appear more than once."""
        return self._values_at(self._resampled_rows(n, seed))

    @own_settings()
    def summary(self) -> dict[str, Any]:
        """The statistics, by the names of their methods. A field that is no number has None.

        Under "frequencies", each such field has the share of each of its values, by their `repr`.
        """

        def of_numbers(statistic: Callable[[Array, Array], Any]) -> Any:
            return fields.map_fields(
                lambda _, x: None if x.dtype == object else statistic(x, self.weights),
                self._apply(None),
            )

        return {
            "mean": of_numbers(weighted.mean),
            "mean_error": of_numbers(self._mean_error),
            "std": of_numbers(weighted.std),
            "quantile": {q: of_numbers(partial(weighted.quantile, q=q)) for q in report.QUANTILES},
            "frequencies": {
                name: {c.label: c.share for c in categories(x, self.weights)[0]}
                for name, x in by_name(self._fields).items()
                if x.dtype == object
            },
            "n": len(self),
            "method": self.method,
            "ess": self.ess,
            "log_evidence": self.log_evidence,
            "log_evidence_error": self.log_evidence_error,
            "warnings": list(self.warnings),
        }

    def to_dict(self) -> dict[str, Array]:
        """An array for each field, and last the weights, as `pandas.DataFrame` accepts them."""
        columns = by_name(self._fields)
        name = "weight"
        while name in columns:
            name += "_"
        return {**columns, name: self.weights}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict` to a file, which is either replaced whole or left as it was."""
        write_csv(path, self.to_dict())

    def to_arviz(self, n: int | None = None, seed: int | np.random.Generator | None = 0) -> Any:
        """An ArviZ `DataTree` whose posterior is one chain of `n` resampled draws.

        ArviZ knows nothing of weights, so `n` defaults to the effective sample size.
        """
        with needs_extra("arviz"):
            from drbayes.results.inference_data import to_arviz

        rows = self._resampled_rows(max(1, round(self.ess)) if n is None else n, seed)
        attributes = {"inference_library": "drbayes", "log_evidence": self.log_evidence}
        return to_arviz(variables(self._fields), self.weights, rows, attributes)

    def plot(self, function: Function = None) -> Figure:
        """A histogram or a bar chart of each field, and a plot of each pair of numeric fields."""
        with needs_extra("plot"):
            from drbayes.results.plots import plot

        found = variables(self._apply(function))
        with own_settings():
            return plot(found, self.weights)

    def __repr__(self) -> str:
        return report.as_text(self._table)

    def _repr_html_(self) -> str:
        return report.as_html(self._table)

    @cached_property
    @own_settings()
    def _table(self) -> report.Table:
        found = variables(self._fields) if len(self) else []
        return report.tabulate(self, found, partial(self._mean_error, weights=self.weights))

    @cached_property
    def _errors(self) -> Independent:
        if self.populations is None or not len(self):
            return Independent(self.weights, self.tries)
        return Populations(self.weights, self.tries, self.populations)

    def _numeric_columns(self) -> Iterator[Array]:
        for x in by_name(self._fields).values():
            yield is_commonest(x, self.weights) if x.dtype == object else x

    def _mean_error(self, x: Array, weights: Array) -> float:
        error = self._errors.mean_error(x)
        if x.dtype == bool and error < math.inf:
            return weighted.error_of_share(x, weights, error, self.ess)
        return error

    @cached_property
    @own_settings()
    def _fields(self) -> fields.Fields:
        merged = fields.from_groups(self._groups, len(self))
        self._groups = ()  # or the results would be held twice
        return merged

    @cached_property
    def _log_heaviest(self) -> float:
        return float(self.log_weights.max(initial=-math.inf))

    @property
    def _numbers(self) -> Array | None:
        """The values, if each is one number or boolean."""
        found = self._fields
        return None if isinstance(found, fields.Struct) or found.dtype == object else found

    def _values_at(self, rows: Array | slice) -> Any:
        numbers = self._numbers
        return fields.runs(self._fields, rows) if numbers is None else numbers[rows]

    @own_settings()
    def _resampled_rows(self, n: int, seed: int | np.random.Generator | None) -> Array:
        if not isinstance(n, (int, np.integer)) or n < 0:
            raise ValueError(f"n must be a whole number that is not negative, not {n!r}")
        self._require_some()
        return weighted.resample(self.weights, n, np.random.default_rng(seed))

    def _require_some(self) -> None:
        if not len(self):
            raise DrBayesError("there are no samples")

    def _apply(self, function: Function) -> fields.Fields:
        self._require_some()
        if function is None:
            return self._fields
        _check_function(function)
        return fields.map_runs(function, self._fields, len(self))

    def _statistic(
        self, what: str, statistic: Callable[[Array, Array], Any], function: Function
    ) -> Any:
        def of_field(name: str, x: Array) -> Any:
            if x.dtype == object:
                raise DrBayesError(f"{name} has no {what}: {why_not_numeric(x)}")
            return statistic(x, self.weights)

        found = self._apply(function)
        with own_settings():
            return fields.map_fields(of_field, found)


def _check_function(function: object) -> None:
    if not callable(function):
        raise TypeError(
            "expected a function of a run's value, such as `lambda value: value[0] > 1`, "
            f"not {reprlib.repr(function)}"
        )
