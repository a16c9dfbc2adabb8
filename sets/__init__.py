"""Sets of values: rectangles (Def. 12), batches of intervals, and exact sets."""
