"""A program as a Markov chain on cells of its live state, with a lower and an upper chance a move.

Boxes of draws grow exponentially with the steps of a loop. Cells do not, since runs that reach the
same cell are treated together. The expected outcome from each cell is then bounded by interval
value iteration (Haddad and Monmege 2018), and the cells that matter most are cut.
"""
