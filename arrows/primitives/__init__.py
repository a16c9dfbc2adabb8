"""The pure functions that `arr` lifts."""
