"""Whether a loop's levels can be crossed by splitting, which needs no moves."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from drbayes.sampler.execution.splitting import Levels, split
from drbayes.sampler.methods.annealing.schedule import Pilot
from drbayes.sampler.methods.proposals import PRIOR
from drbayes.sampler.methods.protocol import Task
from drbayes.sampler.pilots.survey import TRUSTED_ESS, Finding, Splitting, Trial

_TRIAL_SHARE = 0.25
"""Of the work that is left. If so little gives a reliable trial, the rest gives a good answer."""
_FIRST_SIZE, _MARGIN, _MOST_GROWTH = 1000, 1.5, 8
"""Each trial is as large as the one before suggests, with a margin, until one is reliable."""
_RARE_AT_FIRST, _RARE_IN_A_LOOP = 4.0, 5.5
"""Normals that a trial would not meet, among its thousands of first runs and millions of turns."""
_TOLERATED = 0.02
"""The share of the pilot's runs that may need such a draw: about the error of the answer."""
_LOG_SHORTFALL = 1.5
"""By which a trial may fall short of the pilot's rough mass."""


def by_splitting(task: Task, finding: Finding, pilot: Pilot) -> Splitting | None:
    """Clones draw from the prior, so the pilot's runs must get there by many ordinary draws."""
    stratum, source, budget = finding.stratum, pilot.cloud.source, task.budget
    if not stratum.forks or stratum.address.shocks.has or not pilot.levels:
        return None
    rare = np.where(np.arange(len(source)) < stratum.dimension, _RARE_AT_FIRST, _RARE_IN_A_LOOP)
    if np.any(abs(source) > rare[:, None], axis=0).mean() > _TOLERATED + 2 * ndtr(-rare).sum():
        return None
    levels = Levels(*np.array(pilot.levels).T)
    end, size, overhead = budget.spent + _TRIAL_SHARE * budget.left, _FIRST_SIZE, math.inf
    while True:
        before = budget.spent
        forest = split(stratum, levels, size, finding.limits, task.rng, budget, end - before)
        work, totals = budget.spent - before, np.full(size, -np.inf)
        if not forest.is_whole:
            return None
        np.logaddexp.at(totals, forest.roots, forest.log_weight)
        trial, overhead = Trial(PRIOR, source[:0], totals, work / size), min(overhead, work)
        if trial.is_reliable:
            if trial.log_mass < pilot.log_mass - _LOG_SHORTFALL:
                return None
            return Splitting(levels, trial, forest.numbers / size, overhead / 2)
        growth = float(np.clip(_MARGIN * TRUSTED_ESS / (trial.ess + 1), _MARGIN, _MOST_GROWTH))
        size = int(size * growth)
        if budget.spent + growth * (work - overhead) > end:
            return None
