"""Program (1): the second coin, whose bias depends on the first, came up heads. Did the first?"""

from drbayes import bounds, flip, program, require, sample


@program
def two_coins() -> bool:
    x = flip(0.5)
    y = flip(0.5 if x else 0.3)
    require(y)
    return x


if __name__ == "__main__":
    posterior, certain = sample(two_coins, seed=0), bounds(two_coins)
    print(f"P(x | y) = {posterior.mean():.3f} ± {posterior.mean_error():.3f}")
    print(f"and surely between {certain.lower:.12f} and {certain.upper:.12f}")
