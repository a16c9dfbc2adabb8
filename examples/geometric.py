"""Program (26): a recursion with no bound, run backwards from an output that is all but unseen."""

from drbayes import interval, program, random, sample


@program
def geometric(p: float) -> int:
    return 0 if random() < p else 1 + geometric(p)


if __name__ == "__main__":
    long_runs = sample(geometric, 0.5, given=interval(100, float("inf")), seed=0)
    print(f"log P(100 or more) = {long_runs.log_evidence:.2f} ± {long_runs.log_evidence_error:.2f}")
    print(f"their mean length = {long_runs.mean():.2f} ± {long_runs.mean_error():.2f}")
