"""Runs that are made only to learn what to sample from. Their samples are thrown away."""
