"""Distributions as primitives: each is the inverse CDF that turns `random` into a draw."""

from arrows.primitives.uniform import BERNOULLI, UNIT
from drbayes.distributions.counts import BINOMIAL, GEOMETRIC, NEGATIVE_BINOMIAL, POISSON
from drbayes.distributions.finite import UNIFORM_INT, categorical
from drbayes.distributions.shaped import BETA, GAMMA
from drbayes.distributions.standard import CAUCHY, EXPONENTIAL, GUMBEL, LAPLACE, LOGISTIC, NORMAL
from drbayes.distributions.student import STUDENT_T
from drbayes.distributions.triangular import TRIANGULAR
