"""Each distribution's two tails in mpmath, and the parameters at which they are checked."""

from functools import cache

import mpmath
import pytest
from mpmath import mpf

from drbayes import distributions as d

precise = mpmath.workdps(60)


def from_upper(tail):
    """The tails of a symmetric distribution, from P(X > |x|)."""
    return lambda x, *p: (1 - (t := tail(abs(x), *p)), t)[:: 1 if x > 0 else -1]


def integral(log_density, end, direction, scale, reach=mpmath.inf):
    """∫ exp(log_density) from `end` outward, where it falls off over about `scale`."""
    top = log_density(end)
    points = [0, *(4**i for i in range(5) if 4**i < reach / scale), reach / scale]
    area = mpmath.quad(lambda t: mpmath.exp(log_density(end + direction * scale * t) - top), points)
    return mpmath.exp(top) * scale * area


def gamma(x, a):
    if x <= 0:
        return mpf(0), mpf(1)
    if a <= 2000:
        return tuple(mpmath.gammainc(a, *ends, regularized=True) for ends in ((0, x), (x,)))
    norm = mpmath.loggamma(a)
    scale = 1 / (abs((a - 1) / x - 1) + mpmath.sqrt(a) / x)
    side, reach = (1, mpmath.inf) if x > a else (-1, x)
    t = integral(lambda y: (a - 1) * mpmath.log(abs(y)) - y - norm, x, side, scale, reach)
    return (t, 1 - t)[::-side]


def beta_lower(x, y, a, b):
    """I_x(a, b) where y = 1 - x, for x below the mean or not far above it."""
    norm = mpmath.log(mpmath.beta(a, b))
    if a > 2000:
        scale = 1 / (abs((a - 1) / x - (b - 1) / y) + mpmath.sqrt(a / x**2 + (b + 1) / y**2))
        return integral(
            lambda z: (a - 1) * mpmath.log(abs(z)) + (b - 1) * mpmath.log1p(-z) - norm,
            *(x, -1, scale, x),
        )
    total, term, n = 0, mpf(1), 0
    while term > total * mpf(10) ** -58:
        total, term, n = total + term, term * x * (a + b + n) / (a + 1 + n), n + 1
    return mpmath.exp(a * mpmath.log(x) + b * mpmath.log(y) - norm) / a * total


def beta(x, a, b, y=None):
    y = 1 - x if y is None else y
    if x <= 0 or y <= 0:
        return mpf(y <= 0), mpf(x <= 0)
    lower = x < (a + 1) / (a + b + 2)
    if max(a, b) > 2000 > min(a, b):  # the series, with the small shape first, reaches far
        lower = x * b < a + 12 * a**0.5 + 30 if a < b else y * a > b + 12 * b**0.5 + 30
    t = beta_lower(x, y, a, b) if lower else beta_lower(y, x, b, a)
    return (t, 1 - t) if lower else (1 - t, t)


def student_t(x, df):
    return beta(df / (df + x * x), df / 2, mpf(0.5), x * x / (df + x * x))[0] / 2


def triangular(x, mode):
    x = min(max(x, 0), 1)
    if 0 < x <= mode:
        return x * x / mode, 1 - x * x / mode
    return ratio(x * (2 - x) - mode, 1 - mode) if x > 0 else (mpf(0), mpf(1))


def survival(log_sf):
    return -mpmath.expm1(log_sf), mpmath.exp(log_sf)


def ratio(below, total):
    return below / total, (total - below) / total


def on_counts(tails):
    return lambda x, *p: tails(mpmath.floor(x), *p) if x >= 0 else (mpf(0), mpf(1))


TAILS = {
    "unit": lambda x: ratio(min(max(x, 0), 1), mpf(1)),
    "normal": from_upper(lambda x: mpmath.ncdf(-x)),
    "cauchy": from_upper(lambda x: mpmath.atan2(1, x) / mpmath.pi),
    "laplace": from_upper(lambda x: mpmath.exp(-x) / 2),
    "logistic": from_upper(lambda x: 1 / (1 + mpmath.exp(x))),
    "student_t": from_upper(student_t),
    "exponential": lambda x: survival(-max(x, 0)),
    "gumbel": lambda x: survival(-mpmath.exp(-x))[::-1],
    "gamma_quantile": gamma,
    "beta": beta,
    "triangular": triangular,
    "negative_binomial": on_counts(lambda k, n, p: beta(p, n, k + 1)),
    "bernoulli": on_counts(lambda k, p: (1 - p, p) if k < 1 else (mpf(1), mpf(0))),
    "geometric": on_counts(lambda k, p: survival((k + 1) * mpmath.log1p(-p))),
    "poisson": on_counts(lambda k, lam: gamma(lam, k + 1)[::-1]),
    "binomial": on_counts(lambda k, n, p: beta(p, k + 1, n - k)[::-1] if k < n else (mpf(1), 0)),
    "uniform_int": lambda x, a, b: ratio(min(max(mpmath.floor(x), a - 1), b) - a + 1, b - a + 1),
    "categorical": on_counts(lambda k, *w: ratio(mpmath.fsum(w[: int(k) + 1]), mpmath.fsum(w))),
}


@cache
@precise
def tails(quantile, x, parameters):
    """P(X ≤ x) and P(X > x)."""
    return TAILS[quantile.name](mpf(float(x)), *map(mpf, parameters))


CASES = [
    *(
        (q, ())
        for q in (d.UNIT, d.NORMAL, d.CAUCHY, d.LAPLACE, d.LOGISTIC, d.EXPONENTIAL, d.GUMBEL)
    ),
    *((d.GAMMA, (a,)) for a in (0.01, 1.0, 2.5, 300.0, 1e7)),
    *((d.BETA, p) for p in ((0.5, 0.5), (2.0, 5.0), (0.05, 30.0), (900.0, 1.5), (3e5, 1e6))),
    *((d.STUDENT_T, (df,)) for df in (0.2, 1.0, 4.0, 150.0, 1e6)),
    *((d.TRIANGULAR, (mode,)) for mode in (0.0, 1e-20, 0.3, 1.0)),
    *((d.NEGATIVE_BINOMIAL, p) for p in ((0.05, 0.5), (3.0, 0.4), (2.0, 1.0), (400.0, 0.2))),
    *((d.BERNOULLI, (p,)) for p in (0.0, 1e-30, 0.3, 1.0)),
    *((d.GEOMETRIC, (p,)) for p in (1e-9, 0.3, 0.5, 1.0)),
    *((d.POISSON, (lam,)) for lam in (0.0, 1e-3, 4.5, 700.0, 1e8)),
    *((d.BINOMIAL, p) for p in ((0.0, 0.5), (5.0, 1.0), (10.0, 0.3), (1500.0, 0.9), (1e7, 0.4))),
    *((d.UNIFORM_INT, p) for p in ((1.0, 6.0), (-3.0, -3.0), (-1e9, 1e12))),
    *((d.categorical(len(w)), w) for w in ((2.0,), (0.0, 1.0, 0.0, 3.0, 0.0), (0.1, 0.2, 1e-40))),
]


def case_name(value):
    return getattr(value, "name", None) or ",".join(f"{p:g}" for p in value)


each_case = pytest.mark.parametrize(("quantile", "parameters"), CASES, ids=case_name)
