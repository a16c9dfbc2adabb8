"""A particle filter (Gordon, Salmond and Smith 1993), with narrowing as its proposal.

segments    a narrowed stretch, cut after each constraint
particles   one population: run to the next constraint, weigh, resample
method      a pilot, and independent populations for the errors
"""

from drbayes.sampler.methods.filtering.method import filtering as filtering
from drbayes.sampler.methods.filtering.particles import RareEvent as RareEvent
