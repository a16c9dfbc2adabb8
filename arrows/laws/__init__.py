"""The paper's laws, as checks that anyone's arrow, lift or primitive can be put to.

>>> from arrows.bottom import BOTTOM_ARROW
>>> print(check_arrow(BOTTOM_ARROW, POINTWISE, laws=["arr preserves pairing"], cases=10))
arr preserves pairing: 10 cases

Each check returns a `Report`, or raises `LawViolated`, in pytest and in a plain script alike.
"""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    raise ModuleNotFoundError(
        'the law checks need Hypothesis: pip install "drbayes[laws]"', name="hypothesis"
    )

from arrows.laws.abstract_laws import Query, check_abstract
from arrows.laws.arrow_laws import ARROW_LAWS, STRUCTURAL_LAWS, check_arrow
from arrows.laws.checking import Counterexample, LawViolated, Report, for_all
from arrows.laws.equivalence import (
    POINTWISE,
    Equivalence,
    at_every_index,
    same_covers,
    same_preimages,
)
from arrows.laws.language import BOOLEAN, LINEAR, NUMBER, RATIONAL, SYMBOL, Language, Signature
from arrows.laws.language_of_python import Use, vocabulary
from arrows.laws.lift_laws import check_lift
from arrows.laws.primitive_laws import Point, check_primitive
from arrows.laws.probe import Probe, probed_computations, probes
from arrows.laws.recipes import (
    Arr,
    Both,
    Compose,
    Composed,
    Draw,
    Forbidden,
    Ifte,
    Lazy,
    Paired,
    While,
)
from arrows.laws.strategies import computations, rectangles, typed_computations, types, values

__all__ = [
    "ARROW_LAWS",
    "BOOLEAN",
    "LINEAR",
    "NUMBER",
    "POINTWISE",
    "RATIONAL",
    "STRUCTURAL_LAWS",
    "SYMBOL",
    "Arr",
    "Both",
    "Compose",
    "Composed",
    "Counterexample",
    "Draw",
    "Equivalence",
    "Forbidden",
    "Ifte",
    "Language",
    "LawViolated",
    "Lazy",
    "Paired",
    "Point",
    "Probe",
    "Query",
    "Report",
    "Signature",
    "Use",
    "While",
    "at_every_index",
    "check_abstract",
    "check_arrow",
    "check_lift",
    "check_primitive",
    "computations",
    "for_all",
    "probed_computations",
    "probes",
    "rectangles",
    "same_covers",
    "same_preimages",
    "typed_computations",
    "types",
    "values",
    "vocabulary",
]
