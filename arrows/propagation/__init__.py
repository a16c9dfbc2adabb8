"""Sweeps over the staging arrow's graph: interval narrowing, and differentiation."""
