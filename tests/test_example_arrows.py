"""The new arrows in examples/ pass their law checks and give the right answers."""

import math
import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


def output_of(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return capsys.readouterr().out


def test_exact_distributions(capsys):
    output = output_of("distribution_arrow.py", capsys)
    assert output.count(" cases\n") == 13 + 5
    assert output.endswith("P(x | y) = 5/8\n")


def test_the_reference_sampler_wastes_no_tries_on_unions(capsys):
    output = output_of("unions_arrow.py", capsys)
    assert output.count(" cases\n") == 5 + 8
    (boxed, _), (tries, mean) = re.findall(r"in (\d+) tries, mean of \|x\| = ([\d.]+)", output)
    assert int(tries) == 50 and int(boxed) > 500
    tail_mean = math.exp(-2) / math.sqrt(2 * math.pi) / (math.erfc(math.sqrt(2)) / 2)
    assert float(mean) == pytest.approx(tail_mean, abs=0.2)


def test_forward_derivatives(capsys):
    output = output_of("derivative_arrow.py", capsys)
    assert output.count(" cases\n") == 12 + 1
    # The root of a is √a, whose slope is 1 / (2√a).
    root, slope = map(float, re.search(r"root\(2\) = (.*), with slope (.*)", output).groups())
    assert (root, slope) == pytest.approx((math.sqrt(2), 1 / math.sqrt(8)))


def test_weakest_preexpectations(capsys):
    output = output_of("preexpectation_arrow.py", capsys)
    assert output.count(" cases\n") == 13 + 5
    # Of the 8 equally likely runs of three flips, 7 have a head, and they have 12 heads in all.
    assert output.endswith("P(a head) = 7/8, and then the mean is 12/7\n")


@pytest.mark.parametrize("name", sorted(file.name for file in EXAMPLES.glob("*_arrow.py")))
def test_each_is_short(name):
    assert len((EXAMPLES / name).read_text(encoding="utf-8").splitlines()) < 100
