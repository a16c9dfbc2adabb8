"""Reasons not to trust a run of the sampler, in words that say what to try."""

LOW_ESS = 100
"""Below this, a standard error is itself too uncertain to rely on."""
