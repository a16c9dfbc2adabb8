"""What version 0.1.0 stored still opens, whole."""

import csv
import pickle

import pytest

from drbayes import sample
from tests.results.released.store import FOLDER, MODELS, statistics

STORED = pickle.loads((FOLDER / "samples.pickle").read_bytes())


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("state", ["fresh", "printed"])
@pytest.mark.parametrize("name", STORED)
def test_a_pickle_says_what_it_said(name, state, tmp_path):
    samples = pickle.loads(STORED[name][state])
    found = statistics(samples)
    for key in "values", "rows":
        assert found[key] == STORED[name][key]
    for key in "weights", "numbers":
        assert found[key] == pytest.approx(STORED[name][key], rel=1e-12, abs=1e-15)
    assert samples.summary()["method"] == "importance" and "by importance" in str(samples)
    samples.to_csv(tmp_path / "again.csv")
    again, stored = read(tmp_path / "again.csv"), read(FOLDER / f"{name}.csv")
    assert [row[:-1] for row in again] == [row[:-1] for row in stored]
    assert samples.to_arviz(5).posterior.sizes["draw"] == 5
    assert statistics(pickle.loads(pickle.dumps(samples))) == found


@pytest.mark.parametrize("model", MODELS)
def test_new_samples_have_the_same_columns(model, tmp_path):
    sample(model, n=200, seed=0).to_csv(tmp_path / "new.csv")
    assert read(tmp_path / "new.csv")[0] == read(FOLDER / f"{model.__name__}.csv")[0]
