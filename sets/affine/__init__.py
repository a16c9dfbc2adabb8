"""Sets whose numbers are linear forms in shared symbols, and so are related to one another."""
