"""The preimage* arrow (29): AStore (Fig. 6) over the preimage arrow. Its η is `PREIMAGE_STAR.eta`.

On a recursive program even ifte⇓ ends only if the traces are bounded, as in `stores(depth=n)`:
among all traces some always allow one more branch, so no domain ever becomes empty.
"""

from __future__ import annotations

from arrows.preimage import PREIMAGE, lift_mapping, lift_pre
from arrows.starred import Starred, Terminating, lift_star
from sets.exact import ExactSet
from sets.exact.solver.terms import Expr

__all__ = [
    "PREIMAGE_STAR",
    "TERMINATING_PREIMAGE_STAR",
    "lift_mapping_star",
    "lift_pre_star",
    "probability",
]

PREIMAGE_STAR = Starred(PREIMAGE)
TERMINATING_PREIMAGE_STAR = Terminating(PREIMAGE)

lift_pre_star = lift_star(lift_pre)
"""(34), from the bottom* arrow: the lower side of diagram (20)."""

lift_mapping_star = lift_star(lift_mapping)
"""(34), from the mapping* arrow."""


def sources(a: ExactSet) -> ExactSet:
    """image (fst ∘ fst) A: the random sources in a set of ⟨⟨r, t⟩, x⟩."""
    return a.image(lambda store: store[0][0])


def probability(a: ExactSet) -> Expr:
    """(33): only r is chosen at random."""
    return sources(a).measure()
