"""Programs with known answers for `bounds`, `mean_bounds` and `verify`, and their timings."""
