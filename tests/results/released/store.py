"""Models whose samples version 0.1.0 stored in this folder, and the script that stored them.

Call `store()` with that version on the path. A later version must not overwrite the files.
"""

import enum
import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drbayes import choice, flip, geometric, normal, poisson, require, sample, uniform

FOLDER = Path(__file__).parent


class Day(NamedTuple):
    temperature: float
    storm: bool


class Side(enum.Enum):
    HEADS = 1
    TAILS = 2


def number():
    x = normal()
    require(x + uniform() > 1)
    return x


def tuples():
    return poisson(3), (flip(), 2.5), {"a": normal()}


def named():
    return Day(normal(20, 3), flip(0.3))


def arrays():
    x = normal()
    return {"v": np.array([x, 2 * x]), "m": np.array([[x, 1.0], [0.0, normal()]]), "l": [x, x + 1]}


def symbols():
    return choice(["a", "=b", None]), Side.HEADS if flip() else Side.TAILS


def ragged():
    return [flip() for _ in range(geometric(0.5))]


MODELS = number, tuples, named, arrays, symbols, ragged


def statistics(samples):
    """What a stored `Samples` must still say, in types that any version can read."""
    return {
        "values": repr(samples.values),
        "weights": samples.weights.tolist(),
        "numbers": [samples.tries, samples.ess, samples.log_evidence, samples.log_evidence_error],
        "rows": str(samples).splitlines()[:-1],
    }


def store():
    stored = {}
    for model in MODELS:
        samples = sample(model, n=12, seed=0)
        fresh = pickle.dumps(samples)
        expected = statistics(samples)
        samples.to_csv(FOLDER / f"{model.__name__}.csv")
        stored[model.__name__] = {"fresh": fresh, "printed": pickle.dumps(samples), **expected}
    (FOLDER / "samples.pickle").write_bytes(pickle.dumps(stored))
