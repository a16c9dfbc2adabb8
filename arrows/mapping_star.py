"""The mapping* arrow: AStore (Fig. 6) over the mapping arrow. Its η is `MAPPING_STAR.eta`."""

from arrows.mapping import MAPPING, lift_map
from arrows.starred import Starred, Terminating, lift_star

__all__ = ["MAPPING_STAR", "TERMINATING_MAPPING_STAR", "lift_map_star"]

MAPPING_STAR = Starred(MAPPING)
TERMINATING_MAPPING_STAR = Terminating(MAPPING)

lift_map_star = lift_star(lift_map)
"""(34), from the bottom* arrow."""
