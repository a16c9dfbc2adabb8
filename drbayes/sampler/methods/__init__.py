"""Enumeration, importance sampling, filtering and annealing, and the choice among them."""
