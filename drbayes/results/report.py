"""The short table that stands for samples, in a terminal and in a notebook."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from arrows.numeric import Array
from drbayes.results import weighted
from drbayes.results.categories import categories
from drbayes.results.variables import Variable

if TYPE_CHECKING:
    from drbayes.results.samples import Samples

HEADINGS = ("", "mean ± error", "sd", "5%", "50%", "95%")
QUANTILES = (0.05, 0.5, 0.95)
MOST_FIELDS = 20
MOST_CATEGORIES = 6

ErrorOf: TypeAlias = Callable[[Array], float]
"""Gives the standard error of a column's mean."""


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    """A row may stop short of the last heading."""
    notes: Sequence[str]


def tabulate(samples: Samples, variables: Sequence[Variable], error_of: ErrorOf) -> Table:
    shown, rows = variables[:MOST_FIELDS], []
    most = items_for_each([len(variable.columns) for variable in shown])
    for variable in shown:
        for name, x in islice(variable.columns.items(), most):
            rows += field_rows(name, x, samples.weights, error_of)
        if len(variable.columns) > most:
            rows.append([f"({len(variable.columns) - most:,} more of {variable.name})"])
    if hidden := sum(len(variable.columns) for variable in variables[MOST_FIELDS:]):
        rows.append([f"({hidden:,} more fields)"])
    notes = [
        f"{len(samples):,} samples, ESS {samples.ess:,.0f}, "
        f"log evidence {with_error(samples.log_evidence, samples.log_evidence_error)}, "
        f"by {samples.method}",
        *(f"warning: {warning}" for warning in samples.warnings),
    ]
    return Table(rows, notes)


def items_for_each(sizes: Sequence[int]) -> int:
    """How many items of an array to show, so that a long one does not crowd out what follows."""
    fitting = (n for n in range(MOST_FIELDS, 0, -1) if np.minimum(sizes, n).sum() <= MOST_FIELDS)
    return next(fitting)


def field_rows(name: str, x: Array, weights: Array, error_of: ErrorOf) -> list[list[str]]:
    if x.dtype == object:
        return category_rows(name, x, weights, error_of)
    estimate = with_error(weighted.mean(x, weights), error_of(x))
    if x.dtype == bool:
        return [[f"P({name})", estimate]]
    sd = weighted.std(x, weights)
    quantiles = weighted.quantile(x, weights, QUANTILES).tolist()
    # A heavy tail can make sd dwarf the quantiles, so their own spread sets their digits.
    step = (quantiles[-1] - quantiles[0]) / 30
    one_sign = quantiles[0] > 0 or quantiles[-1] < 0  # then a small quantile must not read as 0
    cells = [
        str(q) if isinstance(q, int) else rounded(q, min(step, abs(q)) if one_sign else step)
        for q in quantiles
    ]
    return [[name, estimate, rounded(sd, sd / 10), *cells]]


def category_rows(name: str, x: Array, weights: Array, error_of: ErrorOf) -> list[list[str]]:
    shares, codes = categories(x, weights)
    rows = [
        [
            f"P({name} = {shortened(label)})",
            with_error(share, error_of(codes == code)),
        ]
        for label, share, code in shares[:MOST_CATEGORIES]
    ]
    if len(shares) > MOST_CATEGORIES:
        rows.append([f"({len(shares) - MOST_CATEGORIES:,} more values of {name})"])
    return rows


def shortened(label: str) -> str:
    return label if len(label) <= 32 else label[:29] + "..."


def with_error(estimate: float, error: float) -> str:
    if error < 1e-13 * abs(estimate):  # only rounding is left
        error = 0.0
    return f"{rounded(estimate, error)} ± {rounded(error, error)}"


def rounded(x: float, step: float) -> str:
    """`x`, down to the place of the second digit of `step`."""
    if not (0 < step < math.inf and math.isfinite(x)):
        return f"{x:.6g}"
    place = math.floor(math.log10(step)) - 1
    size = math.floor(math.log10(max(abs(x), step)))
    if -5 < size < 7:
        return f"{x:z.{min(max(-place, 0), 15)}f}"
    return f"{x:z.{min(size - place, 15)}e}"


def padded(table: Table) -> list[list[str]]:
    """The headings and the rows, all as long as the longest row."""
    width = max(map(len, table.rows), default=0)
    rows = [HEADINGS[:width], *table.rows] if width else []
    return [[*row, *[""] * (width - len(row))] for row in rows]


def as_text(table: Table) -> str:
    rows = padded(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]
    return "\n".join([*lines, *table.notes])


def as_html(table: Table) -> str:
    def line(i: int, row: Sequence[str]) -> str:
        tags = ("th" if i == 0 or j == 0 else "td" for j in range(len(row)))
        return "".join(f"<{t}>{escape(text)}</{t}>" for t, text in zip(tags, row, strict=True))

    body = "".join(f"<tr>{line(i, row)}</tr>" for i, row in enumerate(padded(table)))
    notes = "".join(f"<p>{escape(note)}</p>" for note in table.notes)
    # The classes keep a notebook from typesetting what lies between a user's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><table>{body}</table>{notes}</div>'
