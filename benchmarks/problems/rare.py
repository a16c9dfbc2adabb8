"""Hard rare events: queues, ruin, reliability, first passage, outbreaks and combinatorics."""

import math

from benchmarks.problems.known import Problem
from drbayes import (
    choice,
    exponential,
    flip,
    gumbel,
    lognormal,
    normal,
    poisson,
    random,
    require,
    uniform,
    uniform_int,
    weibull,
)


def mm1_overflow(level, arrival):
    queue, clock = 1, 0.0
    while 0 < queue < level:
        clock += exponential(1 / (arrival + 1))
        queue += 1 if flip(arrival / (arrival + 1)) else -1
    require(queue == level)
    return clock


def lindley(customers, gap, limit):
    wait = 0.0
    for _ in range(customers):
        wait = max(0.0, wait + exponential(1) - exponential(gap))
    require(wait > limit)
    return wait


def pareto_ruin(years, capital):
    ruined_in = 0
    for year in range(1, years + 1):
        capital += 2 - math.floor((1 - random()) ** (-1 / 2.5))
        if capital < 0 and ruined_in == 0:
            ruined_in = year
    require(ruined_in > 0)
    return ruined_in


def bridge_chain(bridges, q):
    works, broken = True, 0
    for _ in range(bridges):
        a, b, c, d, e = [not flip(q * k) for k in (1, 2, 5, 3, 1)]
        works = works and ((a and d) or (b and e) or (a and c and e) or (b and c and d))
        broken += 5 - sum([a, b, c, d, e])
    require(not works)
    return broken


def k_of_n(k, n, q):
    down = [flip(q * (1 + i % 10)) for i in range(n)]
    require(sum(down) >= k)
    return sum(1 + i % 10 for i in range(n) if down[i])


def cooling_plant(q):
    grid_lost = flip(10 * q)
    diesels = [flip(20 * q) for _ in range(2)]
    common_cause = flip(0.001 * q)
    pumps = [flip(3 * q) for _ in range(4)]
    valves = [flip(q) for _ in range(4)]
    sensors = [flip(0.5 * q) for _ in range(3)]
    operator_errs = flip(0.1)
    trains = [
        pumps[i] or valves[i] or common_cause or (grid_lost and diesels[i // 2]) for i in range(4)
    ]
    require(sum(trains) >= 3 or (sum(sensors) >= 2 and operator_errs))
    return grid_lost


def series_parallel(stages, mission):
    life = min(max((1 + 0.05 * s) * weibull(1.5) for _ in range(3)) for s in range(stages))
    require(life < mission)
    return life


def down_and_in(steps, barrier, strike):
    dt = 1 / steps
    price, low = 100.0, 100.0
    for _ in range(steps):
        price *= math.exp(0.01 * dt + 0.2 * math.sqrt(dt) * normal(0, 1))
        low = min(low, price)
    require(low < barrier and price > strike)
    return price - strike


def ar1_exceeds(steps, phi, level):
    x, peak = 0.0, 0.0
    for _ in range(steps):
        x = phi * x + normal(0, 1)
        peak = max(peak, x)
    require(peak > level)
    return x


def double_well(steps, noise):
    x = -1.0
    for _ in range(steps):
        x += 0.1 * (x - x * x * x) + noise * normal(0, 1)
        x = max(-3.0, min(3.0, x))
    require(x > 0.5)
    return x


def stays_positive(steps, drift):
    x = 0.0
    for _ in range(steps):
        x += normal(drift, 1)
        require(x > 0)
    return x


def sir(people, r0, size):
    s, i = people - 1, 1
    while i > 0:
        force = r0 * s / people
        if flip(force / (force + 1)):
            s -= 1
            i += 1
        else:
            i -= 1
    require(people - s >= size)
    return people - s


def branching(r0, size):
    alive, total = 1, 1
    while alive > 0:
        alive = poisson(r0 * alive)
        total += alive
    require(total >= size)
    return total


def win_streak(games, length):
    run, best, wins = 0, 0, 0
    for _ in range(games):
        won = flip(0.5)
        run = run + 1 if won else 0
        best = max(best, run)
        wins += won
    require(best >= length)
    return wins


def coupons_slow(kinds, packs):
    have, bought = 0, 0
    while have < kinds:
        bought += 1
        if flip(1 - have / kinds):
            have += 1
    require(bought > packs)
    return bought


def shared_birthday(people, together):
    days = [uniform_int(1, 365) for _ in range(people)]
    most = max(days.count(d) for d in days)
    require(most >= together)
    return len(set(days))


def shuffle_fixed_points(cards, least):
    deck = list(range(cards))
    for i in range(cards - 1, 0, -1):
        j = uniform_int(0, i)
        deck[i], deck[j] = deck[j], deck[i]
    fixed = sum(deck[i] == i for i in range(cards))
    require(fixed >= least)
    return fixed


def self_avoiding(steps):
    x, y = 0, 0
    seen = [(0, 0)]
    for _ in range(steps):
        dx, dy = choice([(1, 0), (-1, 0), (0, 1), (0, -1)])
        x, y = x + dx, y + dy
        require((x, y) not in seen)
        seen.append((x, y))
    return x


def lognormal_sum(n, limit):
    total = sum(lognormal(0, 1) for _ in range(n))
    require(total > limit)
    return min(total, 2 * limit)


def operational_loss(rate, limit):
    count = poisson(rate)
    total = 0.0
    for _ in range(count):
        total += lognormal(0, 1.5)
    require(total > limit)
    return count


def record_flood(years, level):
    floods = [gumbel(0.01 * t, 1) for t in range(years)]
    require(max(floods) > level)
    return floods.index(max(floods))


def linear_limit(n, beta):
    xs = [normal(0, 1) for _ in range(n)]
    ws = [(-1) ** i / math.sqrt(1 + i) for i in range(n)]
    require(
        sum(w * x for w, x in zip(ws, xs, strict=True)) > beta * math.sqrt(sum(w * w for w in ws))
    )
    return xs[0]


def parabolic_limit(n, beta):
    xs = [normal(0, 1) for _ in range(n)]
    require(sum(xs) / math.sqrt(n) + 0.1 * (xs[0] - xs[1]) ** 2 > beta)
    return (xs[0] - xs[1]) ** 2


def resonance(spread, limit):
    ratio = normal(0.5, spread)
    load = lognormal(0, 0.5)
    require(load / math.sqrt((1 - ratio**2) ** 2 + (0.01 * ratio) ** 2) > limit)
    return ratio


def unknown_frequency(times, readings, tolerance):
    frequency = uniform(0, 20)
    phase = uniform(0, 2 * math.pi)
    for t, r in zip(times, readings, strict=True):
        require(abs(normal(math.sin(frequency * t + phase), 0.25) - r) < tolerance)
    return frequency


def noun_phrase():
    if flip(0.25):
        return [*noun_phrase(), choice(["with", "in"]), *noun_phrase()]
    return ["the", choice(["man", "dog", "park", "telescope"])]


def pcfg(sentence):
    words = [*noun_phrase(), choice(["saw", "walked"]), *noun_phrase()]
    on_verb = 0
    while flip(0.3):
        words = [*words, choice(["with", "in"]), *noun_phrase()]
        on_verb += 1
    require(words == sentence)
    return on_verb


TIMES = [-0.01, 1.03, 1.99, 2.98, 3.95, 4.99, 6.06, 7.02, 8.05, 9.01, 10.02, 11.01]
READINGS = [0.4, 0.3, -0.9, 0.1, 0.6, -1.0, -0.4, 0.8, -0.2, -1.0, 0.6, 0.6]
SENTENCE = "the man saw the dog with the telescope in the park with the dog"

# The comment above each says how its answers were computed.
PROBLEMS = {
    # Linear solve of the absorbing chain.
    "mm1_overflow": Problem(mm1_overflow, (30, 0.6), -15.7302336, 65.00003316),
    # DP on the number found in the system, then Erlang tails.
    "lindley": Problem(lindley, (60, 2.0, 25.0), -13.20554639, 26.98782525),
    # DP on the integer capital.
    "pareto_ruin": Problem(pareto_ruin, (40, 300), -10.68819051, 19.84036616),
    # Enumeration of one bridge, in exact fractions.
    "bridge_chain": Problem(bridge_chain, (8, 0.0001), -14.73110189, 2.009938379),
    # Poisson-binomial DP.
    "k_of_n": Problem(k_of_n, (8, 60, 0.001), -20.33966101, 55.18663633),
    # Enumeration of all 2^16 states.
    "cooling_plant": Problem(cooling_plant, (0.0001,), -16.03929777, 0.06741056356),
    # Closed-form CDF, and quadrature.
    "series_parallel": Problem(series_parallel, (25, 0.03), -14.01293848, 0.0245385618),
    # Transfer operator on Gauss-Legendre nodes up to the crossing, then Black-Scholes.
    "down_and_in": Problem(down_and_in, (100, 65.0, 105.0), -13.37409418, 4.366309988),
    # Transfer operator on Gauss-Legendre nodes.
    "ar1_exceeds": Problem(ar1_exceeds, (100, 0.8, 9.0), -12.75412338, 0.4984599131),
    # Transfer operator on Gauss-Legendre nodes.
    "double_well": Problem(double_well, (100, 0.07), -9.994086246, 0.9206742684),
    # Transfer operator on Gauss-Legendre nodes.
    "stays_positive": Problem(stays_positive, (150, -0.3), -12.45014497, 5.133554134),
    # DP on (susceptible, infected).
    "sir": Problem(sir, (150, 0.7, 75), -12.71447151, 78.15266695),
    # The Borel distribution.
    "branching": Problem(branching, (0.7, 200), -17.05923448, 215.3247375),
    # DP on the current run.
    "win_streak": Problem(win_streak, (150, 25), -13.17764021, 87.00786676),
    # DP on the number of kinds held.
    "coupons_slow": Problem(coupons_slow, (15, 250), -14.54016773, 265.0000005),
    # Exact integer count of set partitions by block size.
    "shared_birthday": Problem(shared_birthday, (30, 5), -11.78954931, 25.18213392),
    # Rencontres numbers.
    "shuffle_fixed_points": Problem(shuffle_fixed_points, (20, 9), -13.69754745, 9.108756676),
    # The published count (OEIS A001411), checked by Rosenbluth sampling; the mean by symmetry.
    "self_avoiding": Problem(self_avoiding, (36,), -13.57677131, 0),
    # Numerical convolution, step 0.005.
    "lognormal_sum": Problem(lognormal_sum, (20, 250.0), -14.11164757, 294.5430557),
    # Numerical convolution for each count, step 0.02.
    "operational_loss": Problem(operational_loss, (10, 3000.0), -14.52955538, 11.03908536),
    # Closed form: the Gumbel maximum is independent of its place.
    "record_flood": Problem(record_flood, (200, 20.0), -13.54524809, 130.8026952),
    # Closed form.
    "linear_limit": Problem(linear_limit, (1000, 5.0), -15.06499839, 1.895680542),
    # Rotation to two dimensions, and quadrature.
    "parabolic_limit": Problem(parabolic_limit, (100, 5.0), -10.86438787, 26.39728651),
    # Quadrature over the frequency ratio.
    "resonance": Problem(resonance, (0.09, 20.0), -14.79645974, 0.8198307476),
    # Two-dimensional quadrature.
    "unknown_frequency": Problem(
        unknown_frequency, (TIMES, READINGS, 0.05), -33.34083026, 3.421915123
    ),
    # The inside algorithm.
    "pcfg": Problem(pcfg, (SENTENCE.split(),), -12.82199602, 1.16283435),
}
