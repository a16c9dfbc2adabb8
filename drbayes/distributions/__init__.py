"""Distributions as primitives: each is the inverse CDF that turns `random` into a draw."""

from arrows.primitives.uniform import BERNOULLI, UNIT
from drbayes.distributions.counts import BINOMIAL, GEOMETRIC, POISSON
from drbayes.distributions.finite import UNIFORM_INT, categorical
from drbayes.distributions.shaped import BETA, GAMMA, STUDENT_T
from drbayes.distributions.standard import CAUCHY, EXPONENTIAL, GUMBEL, LAPLACE, LOGISTIC, NORMAL
