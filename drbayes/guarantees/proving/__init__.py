"""Finding a run or proving that there is none. `prover` is the top, and every point counts."""
