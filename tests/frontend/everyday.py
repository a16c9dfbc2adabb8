"""Small models in everyday Python, NumPy and pandas style, for running both ways.

They use the draws of whatever namespace they are run in.
"""

import itertools
import math
import statistics
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from enum import Enum
from functools import reduce

import numpy as np
import pandas as pd
from scipy import stats

from drbayes import choice, flip, normal, random, require, uniform, uniform_int

SALES = pd.DataFrame(
    {
        "store": ["north", "south", "north", "east", "south", "east"],
        "price": [2.0, 2.5, 3.0, 2.2, np.nan, 2.8],
        "units": [30, 24, 18, 27, 22, 20],
        "day": pd.date_range("2024-03-01", periods=6),
    }
)
HEIGHTS = np.array([1.62, 1.75, 1.81, np.nan, 1.68])
WORDS = "the cat sat on the mat and the dog sat too"
ROADS = {"a": {"b", "c"}, "b": {"d"}, "c": {"d"}, "d": set()}


class Weather(Enum):
    SUN = 0
    RAIN = 1


@dataclass
class Plan:
    years: int = 3
    rate: float = 0.04


def demand_curve():
    clean = SALES.dropna(subset=["price"])
    slope = normal(-10, 3)
    predicted = 50 + slope * clean["price"]
    return ((clean["units"] - predicted) ** 2).mean()


def store_effects():
    means = SALES.groupby("store")["units"].mean()
    return {store: normal(mean, 2) for store, mean in means.items()}


def standardised_regression():
    def standardise(column):
        return (column - column.mean()) / column.std()

    x, y = standardise(SALES.price.fillna(SALES.price.median())), standardise(SALES.units)
    residuals = y - normal(0, 1) * x
    return residuals.abs().max(), residuals.std()


def rows_one_by_one():
    total = 0.0
    for _, row in SALES.iterrows():
        if row["store"] != "south":
            total += row["price"] * normal(row["units"], 1)
    return total


def a_random_store():
    store = choice(SALES["store"].unique())
    return store, SALES.loc[SALES["store"] == store, "units"].sum()


def weekend_lift():
    weekend = (SALES["day"].dt.dayofweek >= 5).astype(int).to_numpy()
    return (SALES["units"].to_numpy() * (1 + uniform(0, 0.3) * weekend)).sum()


def groups_in_a_loop():
    worst = 0
    for _, group in SALES.groupby("store"):
        worst = max(worst, abs(normal(group["units"].mean(), len(group)) - 24))
    return worst


def a_new_column():
    frame = SALES.copy()
    frame["revenue"] = frame["price"] * frame["units"]
    return normal(frame["revenue"].sum(), 5)


def missing_heights():
    mu = normal(np.nanmean(HEIGHTS), 0.1)
    seen = HEIGHTS[~np.isnan(HEIGHTS)]
    return np.sum((seen - mu) ** 2)


def skipping_gaps():
    mu, misfit = normal(1.7, 0.1), 0
    for height in HEIGHTS:
        if math.isnan(height):
            continue
        misfit += abs(height - mu)
    return misfit


def polynomial_fit():
    t = np.linspace(0, 1, 5)
    design = np.column_stack([np.ones_like(t), t, t**2])
    weights = np.array([normal() for _ in range(design.shape[1])])
    return (design @ weights).round(3).tolist()


def markov_chain():
    transition = np.array([[9, 1], [5, 5]])
    transition = transition / transition.sum(axis=1, keepdims=True)
    state, days = Weather.SUN, []
    for _ in range(3):
        state = Weather(choice([0, 1], transition[state.value]))
        days.append(state.name.lower())
    return days


def correlated_returns():
    covariance = np.diag([0.1, 0.2]) @ np.array([[1, 0.5], [0.5, 1]]) @ np.diag([0.1, 0.2])
    returns = np.linalg.cholesky(covariance) @ np.array([normal(), normal()])
    return float(np.dot([0.6, 0.4], np.exp(returns)))


def drawdown():
    prices = 100 * np.cumprod(1 + np.array([normal(0, 0.02) for _ in range(5)]))
    peak = np.maximum.accumulate(prices)
    return ((peak - prices) / peak).max()


def distances():
    towers = np.array([[0, 0], [3, 0], [0, 4]])
    phone = np.array([uniform(0, 3), uniform(0, 4)])
    gaps = np.sqrt(((towers - phone[None, :]) ** 2).sum(axis=-1))
    return int(gaps.argmin()), gaps.min()


def thresholding():
    signal = np.array([normal(0, 1) for _ in range(4)])
    signal[signal < 0] = 0
    return signal.sum()


def a_critical_value():
    z = stats.norm.ppf(0.975)
    xs = [normal(0.5, 1) for _ in range(4)]
    return abs(statistics.mean(xs)) > z * statistics.stdev(xs) / math.sqrt(len(xs))


def word_frequencies():
    counts = Counter(WORDS.split())
    words, weights = zip(*counts.most_common(3), strict=True)
    return choice(words, weights).upper()


def tally_of_dice():
    tally = defaultdict(int)
    for _ in range(3):
        tally[uniform_int(1, 3)] += 1
    return max(tally.values())


def a_pair_in_the_hand():
    hand = [choice("AKQ") for _ in range(3)]
    return 2 in Counter(hand).values()


def birthdays():
    seen = set()
    for person in range(4):
        day = uniform_int(1, 5)
        if day in seen:
            return person
        seen.add(day)
    return None


def moving_average():
    window, averages = deque(maxlen=2), []
    for _ in range(4):
        window.append(normal(10, 1))
        averages.append(sum(window) / len(window))
    return averages


def a_road_is_open():
    is_open = {(a, b): flip(0.7) for a in sorted(ROADS) for b in sorted(ROADS[a])}
    frontier, reached = ["a"], {"a"}
    while frontier:
        town = frontier.pop()
        for other in sorted(ROADS[town] - reached):
            if is_open[town, other]:
                reached.add(other)
                frontier.append(other)
    return "d" in reached


def named_sensors():
    readings = {f"sensor_{i}": normal(20, 1 + i) for i in range(3)}
    hottest = max(readings, key=readings.get)
    return hottest, round(readings[hottest], 1)


def savings(plan=Plan()):  # noqa: B008
    growth = [1 + normal(plan.rate, 0.01) for _ in range(plan.years)]
    return reduce(lambda money, factor: money * factor + 100, growth, 1000)


def first_passage():
    steps = [1 if flip() else -1 for _ in range(5)]
    path = list(itertools.accumulate(steps))
    return next((t for t, x in enumerate(path) if x >= 2), -1)


def a_race():
    runners = [{"name": name, "time": normal(10, 0.2)} for name in ("Ann", "Bo", "Cy")]
    runners.sort(key=lambda runner: runner["time"])
    require(runners[0]["name"] != "Cy")
    return [runner["name"] for runner in runners]


def retries():
    attempts = 1
    while (signal := random()) < 0.4:
        attempts += 1
    return attempts, signal


def settings_by_keyword():
    def lifetime(mean, spread, floor=0):
        return max(floor, normal(mean, spread))

    base = {"mean": 5, "spread": 1}
    return lifetime(**base), lifetime(**{**base, "spread": 3}, floor=4)


def a_queue():
    waiting, served = deque(), []
    for minute in range(4):
        if flip(0.7):
            waiting.append(minute)
        if waiting and flip(0.5):
            served.append(minute - waiting.popleft())
    return np.mean(served) if served else 0.0
