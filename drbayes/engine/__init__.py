"""The batched sampler. docs/sampler.md says how it works, in these words:

lane      one run of the program, among the thousands in a batch
tape      the draws and checks of one path, with the operations that they need
level     the position, on a tape, of the last draw that a value depends on
score     where a draw falls in its narrowed distribution, as a standard normal
tilt      factors on the probabilities of a discrete draw's outcomes
stratum   a set of runs with a proposal of its own: a path, or a case of one
pilot     the trial batches that learn a stratum's proposal
scout     a wide component of a proposal, which looks for modes that the others miss
frontier  the paths of a recursive program that have not been followed to an end
machine   what runs a recursive program without listing its paths
style     one of the machine's proposals: a tilt or a shift for each place in the source
"""
