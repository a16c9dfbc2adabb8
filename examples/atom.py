"""max(0.5, random()) has no density, yet it can be run backwards from the output 0.5."""

import math

from drbayes import preimage, program, random, sample


@program
def atom() -> float:
    return max(0.5, random())


if __name__ == "__main__":
    print(f"P(0.5) = {math.exp(sample(atom, given=0.5, seed=0).log_evidence):.3f}")
    print("its preimage:", preimage(atom, given=0.5, splits=0))
