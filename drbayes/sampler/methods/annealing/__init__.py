"""A sequential Monte Carlo sampler.

tempering   the distributions between a reference and the posterior
moves       Metropolis-Hastings moves on the source
tuning      which moves a stage makes, and how many
schedule    a pilot, which adapts the stages and records them
method      independent populations on the frozen stages
"""
