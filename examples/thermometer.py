"""A thermometer that stops at 100 shows 100. How hot is it?"""

from drbayes import normal, program, require, sample


@program
def thermometer() -> float:
    temperature = normal(90, 10)
    reading = min(100, normal(temperature, 1))  # saturates, so it has no density
    require(reading == 100)
    return temperature


if __name__ == "__main__":
    print(sample(thermometer, n=100_000, seed=0))
