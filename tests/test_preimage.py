"""`preimage`: Definition 13 on Python programs."""

import math
from fractions import Fraction

import numpy as np
import pytest

from drbayes import flip, interval, normal, preimage, program, random, require


@program
def floored():
    return max(0.5, random())


@program
def in_disc():
    x, y = random(), random()
    return x * x + y * y < 1


@program
def geometric(p):
    return 0 if random() < p else 1 + geometric(p)


@program
def two_coins():
    x = flip(Fraction(1, 2))
    y = flip(Fraction(1, 2)) if x else flip(Fraction(3, 10))
    return x, y


def test_the_papers_first_preimage():
    for splits in 0, 8:
        (box,) = preimage(floored, given=0.5, splits=splits)
        assert box.draws == (interval(0, 0.5),)


def test_covers_shrink_toward_the_preimage_and_lose_no_point():
    covers = [preimage(in_disc, given=True, splits=splits, timeout=None) for splits in (0, 20, 100)]
    measures = [cover.measure for cover in covers]
    assert 1 == measures[0] > measures[1] > measures[2] > math.pi / 4
    assert measures[2] < math.pi / 4 + 0.1
    points = np.random.default_rng(0).random((200, 2)).tolist()
    assert all((x, y) in covers[2] for x, y in points if x * x + y * y < 1)
    assert (0.9, 0.9) not in covers[2]


def test_branches():
    cover = preimage(two_coins, given=(..., True), splits=6, timeout=None)
    assert cover.measure == pytest.approx(0.5 * 0.5 + 0.5 * 0.3)
    assert [box.branches for box in cover] == [(True,), (False,)]


def test_recursion_leaves_only_a_vanishing_tail_undecided():
    cover = preimage(geometric, 0.5, given=2, splits=40, timeout=None)
    assert 1 / 8 <= cover.measure < 1 / 8 + 0.02
    assert (0.7, 0.9, 0.1) in cover
    assert (0.1,) not in cover and (0.7, 0.1) not in cover


def test_a_loop():
    @program
    def heads():
        count = 0
        for _ in range(3):
            count += flip(0.5)
        return count

    assert preimage(heads, given=3, splits=20, timeout=None).measure == 1 / 8


def test_a_draw_is_covered_in_the_space_of_its_uniform_number():
    @program
    def tail():
        require(normal(0, 1) > 1)

    exact = math.erfc(1 / math.sqrt(2)) / 2
    assert exact <= preimage(tail, splits=0).measure < exact + 1e-9


def test_an_empty_cover_is_a_proof():
    cover = preimage(floored, given=interval(0, 0.5, high_open=True))
    assert (len(cover), cover.measure, repr(cover)) == (0, 0, "0 boxes, of measure 0")


def test_a_program_that_never_ends_stops_at_the_timeout():
    @program
    def forever():
        while random() >= 0:
            pass

    assert preimage(forever, splits=10**9, timeout=0.2).measure == 1


def test_a_bug_is_in_no_preimage_and_is_pointed_out():
    @program
    def root():
        return math.sqrt(random() - 0.75)

    with pytest.warns(UserWarning, match=r"math\.sqrt\(random"):
        assert preimage(root, splits=0).measure == 0.25


def test_the_plot_has_a_patch_for_each_box():
    plt = pytest.importorskip("matplotlib.pyplot")
    cover = preimage(in_disc, given=True, splits=10, timeout=None)
    figure = cover.plot(1, 0)
    patches = figure.axes[0].collections[0].get_paths()
    plt.close(figure)
    assert sum(np.prod(patch.get_extents().size) for patch in patches) == pytest.approx(
        cover.measure
    )
    assert tuple(patches[0].get_extents().intervalx) == cover.boxes[0].ends(1)


@pytest.mark.parametrize(
    ("call", "error", "complaint"),
    [
        (lambda: preimage(floored, splits=-1), ValueError, "splits must be at least 0"),
        (lambda: preimage(floored, timeout=0), ValueError, "timeout"),
        (lambda: preimage(floored, given={0.5}), TypeError, "does not describe a set of outputs"),
        (lambda: preimage(floored, splits=0).plot(1, 1), ValueError, "different draws"),
    ],
)
def test_bad_options_are_named(call, error, complaint):
    with pytest.raises(error, match=complaint):
        call()
