"""Enclosing probabilities. `survey` is the top, and sets of probability zero do not count."""
