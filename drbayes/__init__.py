"""Run probabilistic programs backwards."""
