"""Each modelling example prints the answer that mathematics gives."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from benchmarks.problems import STANDARD
from drbayes import sample
from examples import ray_tracer

EXAMPLES = Path(__file__).parent.parent / "examples"
ESTIMATE = r"(-?[\d.]+) ± ([\d.e-]+)"


@pytest.mark.parametrize(
    ("name", "label", "truth"),
    [
        ("thermometer", "value", STANDARD["thermometer"].mean),
        ("two_coins", r"P\(x \| y\) =", 5 / 8),
        ("geometric", "mean length =", 101),
        ("geometric", r"more\) =", -100 * math.log(2)),
        ("regression", "quadratic", STANDARD["quadratic_fit"].mean),
        ("model_selection", r"P\(quadratic\) =", STANDARD["model_selection"].mean),
    ],
)
def test_the_printed_estimate(name, label, truth, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    value, error = re.search(rf"{label}\s+{ESTIMATE}", capsys.readouterr().out).groups()
    last_digit = 10 ** -len(value.partition(".")[2])
    assert abs(float(value) - truth) <= 4 * float(error) + last_digit


def test_the_atom(capsys):
    runpy.run_path(str(EXAMPLES / "atom.py"), run_name="__main__")
    assert re.search(r"(?s)P\(0.5\) = 0.500.*\[0, 0.5\]", capsys.readouterr().out)


def test_the_ray_tracer(tmp_path):
    spots = sample(ray_tracer.spot_on_sensor, n=20_000, seed=0)
    across, up, *_, weights = spots.to_dict().values()

    # Light that comes straight from the lamp has the pinhole's solid angle, and is absorbed there.
    lamp = ray_tracer.LAMP.plus(ray_tracer.PINHOLE, -1)
    solid_angle = (2 * ray_tracer.PINHOLE_SIZE) ** 2 * lamp.y / lamp.dot(lamp) ** 1.5
    direct = np.hypot(across - lamp.x / lamp.y, up - lamp.z / lamp.y) < 0.01
    found = weights[direct].sum() * math.exp(spots.log_evidence)
    assert found == pytest.approx(solid_angle / (4 * math.pi) / 2, rel=0.05)

    image = ray_tracer.develop(spots, pixels=8)
    (left_red, _, left_blue), (right_red, _, right_blue) = image[2:6, [0, -1]].mean(axis=0)
    assert left_red > left_blue and right_blue > right_red
    ray_tracer.draw([[ray_tracer.LAMP, ray_tracer.PINHOLE]], image, str(tmp_path / "picture.png"))
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
