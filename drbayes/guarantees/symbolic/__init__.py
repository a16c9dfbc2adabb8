"""Formulas on draws, and their values, slopes and narrowing on batches of boxes."""
