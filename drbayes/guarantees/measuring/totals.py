"""From the masses that were measured to bounds that allow for every run."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

import numpy as np

from drbayes.guarantees.measuring.mass import ANYTHING, NOTHING, Mass
from drbayes.guarantees.measuring.outlook import Outlook
from drbayes.guarantees.measuring.questions import Question, Totals


def summed(
    question: Question, masses: Sequence[Mass], unknown: Mass, outlook: Outlook, loses_runs: bool
) -> Totals:
    """`unknown` is the weight so far of the runs that were not followed to their ends.

    Unless it `loses_runs`, to a check or a weight, those and the classes add up to 1.
    """
    classes, moments = masses[: question.classes], masses[question.classes :]
    before = list(accumulate(classes, initial=NOTHING))
    after = list(accumulate(reversed(classes), initial=NOTHING))[::-1]
    unknown = unknown.at_most
    if outlook.is_weighted:
        rise = np.full(1, outlook.log_weight)
        unknown = unknown * Mass.total_of_logs(rise, rise)
    else:
        unknown = unknown.meet(before[-1].complement.at_most)
    evidence = before[-1] + unknown
    own = [mass + unknown for mass in classes]
    others = [a + b + unknown for a, b in zip(before, after[1:], strict=False)]
    if not loses_runs:
        evidence = evidence.meet(unknown.complement)
    if not outlook.is_weighted:
        evidence = evidence.meet(ANYTHING)
        # Each allows for the unknown runs, so a run that is not in one is in the other, or is lost.
        own, others = (
            [
                a.meet(b.complement.at_most if loses_runs else b.complement)
                for a, b in zip(*pair, strict=True)
            ]
            for pair in ((own, others), (others, own))
        )
    reaches = (outlook.results.hi, -outlook.results.lo)
    moments = [
        mass + unknown * Mass(Decimal(0), Decimal(max(float(reach), 0.0)))
        for mass, reach in zip(moments, reaches, strict=False)
    ]
    return Totals((*own, *moments), tuple(others), evidence, unknown)
