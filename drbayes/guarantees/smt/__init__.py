"""Questions for the Z3 solver: their terms, their text, and the process that answers them."""
