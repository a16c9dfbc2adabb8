"""The paper's own algorithms, on any abstract preimage* arrow: slow, and read straight off it."""
