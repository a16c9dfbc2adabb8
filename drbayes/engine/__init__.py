"""The batched sampler: it runs the staging arrow's tapes on thousands of lanes at once."""
