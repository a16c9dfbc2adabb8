"""The sampler. docs/sampler.md shows the way of the data through it."""
