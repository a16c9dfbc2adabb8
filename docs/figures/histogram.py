"""Draws histogram.png: guaranteed bounds on a posterior, with samples laid over them."""

from pathlib import Path

import numpy as np

from drbayes import flip, histogram_bounds, normal, observe, sample, uniform


def wanderer():
    """Steps until a coin says stop. A sensor reads its distance from home, but not the side."""
    place = 0.0
    while flip(0.7):
        place += uniform(-1, 1.25)
    observe(normal(abs(place), 0.4), 1.5)
    return place


if __name__ == "__main__":
    found = histogram_bounds(wanderer, edges=np.linspace(-3, 3, 25), rtol=0.12, timeout=None)
    figure = found.plot(sample(wanderer, n=5000, seed=0, timeout=None))
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
