"""Exact inference for discrete programs: merge equal states forward, then sample backward.

On a chain it is the forward algorithm and backward sampling of a hidden Markov model.

    dependence   which slots the constraints depend on; only those are enumerated
    schedule     an order of a block's draws that keeps the live state small
    outcomes     the values of a draw, or the cells between the numbers that it is compared with
    trellis      a block's distinct states after each draw, and sampling back through them
    chain        the states between blocks, as an absorbing Markov chain
    replay       runs along sampled paths, which make the other draws and the results
"""

from drbayes.sampler.methods.enumeration.method import enumeration as enumeration
from drbayes.sampler.methods.enumeration.tables import TooManyStates as TooManyStates
