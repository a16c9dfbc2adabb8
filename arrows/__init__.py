"""The Arrow protocol, the primitives, one module for each arrow, and their laws."""
