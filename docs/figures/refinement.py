"""Draws refinement.png: the cover of a preimage, after more and more splits."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from drbayes import preimage, random


def in_ring():
    x, y = random(), random()
    return 0.4 < x * x + y * y < 0.7


if __name__ == "__main__":
    figure, angles = Figure(figsize=(9, 3.2), layout="constrained"), np.linspace(0, np.pi / 2)
    for axes, splits in zip(figure.subplots(1, 3), (4, 30, 300), strict=True):
        cover = preimage(in_ring, given=True, splits=splits, timeout=None)
        for box in cover:
            (left, right), (bottom, top) = ((x.low, x.high) for x in box.draws[:2])
            axes.add_patch(
                Rectangle(
                    (left, bottom), right - left, top - bottom, fc="#dbe9f6", ec="grey", lw=0.4
                )
            )
        for radius in np.sqrt([0.4, 0.7]):
            axes.plot(radius * np.cos(angles), radius * np.sin(angles), "k", lw=1)
        axes.set(
            xlim=(0, 1),
            ylim=(0, 1),
            aspect=1,
            title=f"{splits} splits: at most {cover.measure:.3f}",
        )
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
