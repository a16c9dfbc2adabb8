"""Program (4) and Fig. 1: a camera, made by simulating light and requiring that it hit a pinhole.

    python examples/ray_tracer.py [PATHS] [PICTURE.png]

The room is the unit cube, with z up. About one photon in two million gets through the pinhole.
"""

import math
import sys
import time
from typing import NamedTuple

import numpy as np

from drbayes import flip, normal, program, require, sample
from drbayes.results import Samples


class Vec(NamedTuple):
    x: float
    y: float
    z: float

    def plus(self, other: "Vec", times: float = 1) -> "Vec":
        return Vec(self.x + times * other.x, self.y + times * other.y, self.z + times * other.z)

    def dot(self, other: "Vec") -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z


class Hit(NamedTuple):
    surface: str
    point: Vec
    normal: Vec
    colour: Vec


LAMP, PINHOLE, PINHOLE_SIZE = Vec(0.75, 0.2, 0.85), Vec(0.5, 0, 0.5), 0.001
BALL, RADIUS = Vec(0.42, 0.62, 0.26), 0.2
WHITE, GREY, GOLD = Vec(1, 1, 1), Vec(0.25, 0.25, 0.3), Vec(1, 0.75, 0.25)
RED, BLUE = Vec(1, 0.25, 0.2), Vec(0.25, 0.5, 1)


def time_to_wall(position: float, velocity: float) -> float:
    return (1 - position) / velocity if velocity > 0 else -position / velocity


def time_to_ball(p: Vec, d: Vec) -> float:
    offset = p.plus(BALL, -1)
    approach = -offset.dot(d)
    room = approach**2 - d.dot(d) * (offset.dot(offset) - RADIUS**2)
    return (approach - math.sqrt(room)) / d.dot(d) if approach > 0 and room > 0 else 1e9


def find_hit(p: Vec, d: Vec) -> Hit:
    tx, ty, tz = time_to_wall(p.x, d.x), time_to_wall(p.y, d.y), time_to_wall(p.z, d.z)
    t = time_to_ball(p, d)
    if t < min(tx, ty, tz):
        point = p.plus(d, t)
        return Hit("ball", point, Vec(0, 0, 0).plus(point.plus(BALL, -1), 1 / RADIUS), GOLD)
    if tx <= ty and tx <= tz:
        if d.x > 0:
            return Hit("right", p.plus(d, tx), Vec(-1, 0, 0), BLUE)
        return Hit("left", p.plus(d, tx), Vec(1, 0, 0), RED)
    if ty <= tz:
        if d.y > 0:
            return Hit("back", p.plus(d, ty), Vec(0, -1, 0), WHITE)
        return Hit("front", p.plus(d, ty), Vec(0, 1, 0), WHITE)
    point = p.plus(d, tz)
    if d.z > 0:
        return Hit("ceiling", point, Vec(0, 0, -1), WHITE)
    light_tile = (math.floor(6 * point.x) + math.floor(6 * point.y)) % 2 == 0
    return Hit("floor", point, Vec(0, 0, 1), WHITE if light_tile else GREY)


def random_direction() -> Vec:
    return Vec(normal(0, 1), normal(0, 1), normal(0, 1))


def random_half_direction(n: Vec) -> Vec:
    d = random_direction()
    return d if d.dot(n) > 0 else Vec(-d.x, -d.y, -d.z)


def simulate_photon(path: list[Vec], d: Vec, power: Vec) -> tuple[list[Vec], str, Vec]:
    hit = find_hit(path[-1], d)
    if flip(0.5):
        return [*path, hit.point], hit.surface, power
    away = random_half_direction(hit.normal)
    matt = 2 * away.dot(hit.normal) / math.sqrt(away.dot(away))  # Lambert's law
    left = Vec(*[matt * light * paint for light, paint in zip(power, hit.colour, strict=True)])
    return simulate_photon([*path, hit.point], away, left)


@program
def photon() -> tuple[list[Vec], Vec]:
    """Its path from the lamp through the pinhole, and its power in red, green and blue."""
    path, surface, power = simulate_photon([LAMP], random_direction(), WHITE)
    miss = path[-1].plus(PINHOLE, -1)
    require(surface == "front" and abs(miss.x) < PINHOLE_SIZE and abs(miss.z) < PINHOLE_SIZE)
    return path, power


@program
def spot_on_sensor() -> tuple[float, float, Vec]:
    path, power = photon()
    view = path[-2].plus(path[-1], -1)
    return view.x / view.y, view.z / view.y, power


def develop(spots: Samples, pixels: int) -> np.ndarray:
    """The right way up, with rows from the top."""
    across, up, *colours, weights = spots.to_dict().values()
    # A flat sensor gets less light towards its edges, by the fourth power of a cosine.
    exposure = weights * (1 + across**2 + up**2) ** 2
    grid = [np.linspace(-1, 1, pixels + 1)] * 2
    planes = [np.histogram2d(-up, across, grid, weights=exposure * c)[0] for c in colours]
    image = np.stack(planes, axis=-1)
    return np.asarray(np.clip(image / np.quantile(image, 0.99), 0, 1) ** 0.6)


def draw(paths: list[list[Vec]], image: np.ndarray, file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    room = figure.add_subplot(121, projection="3d", title="Paths from the lamp to the pinhole")
    for path in paths:
        room.plot(*zip(*path, strict=True), linewidth=0.5, color="darkorange", alpha=0.6)
    around, down = np.mgrid[0 : math.tau : 24j, 0 : math.pi : 12j]
    unit = np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)
    ball = [centre + RADIUS * u for centre, u in zip(BALL, unit, strict=True)]
    room.plot_surface(*ball, color="gold", alpha=0.5)
    room.scatter(*zip(LAMP, PINHOLE, strict=True), color=["red", "black"], depthshade=False)
    room.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), box_aspect=(1, 1, 1))
    figure.add_subplot(122, title="The image on the sensor", xticks=[], yticks=[]).imshow(image)
    figure.savefig(file, dpi=100)


def main(count: str = "1000000", file: str = "ray_tracer.png") -> None:
    start = time.perf_counter()
    spots = sample(spot_on_sensor, n=int(count), seed=0, timeout=600)
    paths = [path for path, _ in sample(photon, n=1000, seed=0).resample(120, seed=0)]
    draw(paths, develop(spots, pixels=round(len(spots) ** (1 / 3))), file)
    print(f"P(through the pinhole) = {math.exp(spots.log_evidence):.3g}")
    print(f"{len(spots):,} paths, worth {spots.ess:,.0f}, in {time.perf_counter() - start:.0f} s")
    print(f"wrote {file}")


if __name__ == "__main__":
    main(*sys.argv[1:])
