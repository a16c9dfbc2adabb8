"""Random programs that mix the primitives, draws, branches and loops that narrowing must handle."""

import random

DRAWS = (
    *("random()", "uniform(-2, 3)", "normal({}, 1)", "normal(0, 1 + abs({}))", "cauchy(0, 1)"),
    *("exponential(2)", "gamma(2, 1)", "beta(2, 3)", "laplace({}, 1)", "lognormal(0, 1)"),
    *("uniform_int(-2, 4)", "uniform_int(0, 200)", "poisson(3)", "binomial(5, 0.4)"),
    *("geometric(0.4)", "flip(0.3)", "flip(1 / (2 + abs({})))", "(random() < 0.4)"),
    *("choice([0.5, 1, 4], [3, 2, 1])", "poisson(min(abs({}), 5) + 0.5)"),
)
OPERATIONS = (
    *("({} + {})", "({} - {})", "({} * {})", "({} / (0.5 + abs({})))", "(-{})", "abs({})"),
    *("min({}, {})", "max({}, {})", "({} ** 2)", "({} ** 3)", "math.sqrt(abs({}))"),
    *("math.exp(-abs({}))", "math.log(1 + abs({}))", "math.sin({})", "math.floor({})"),
    *("({} % 3)", "({} // 2)", "math.tanh({})", "math.hypot({}, {})", "math.atan2({}, {})"),
    *("({} if {} < {} else {})", "({} <= {})", "(0.1 * {})", "({} + 0.1)", "round({})"),
)
COMPARISONS = ("{} < {}", "{} <= {}", "{} >= {}", "abs({} - {}) < 0.5", "math.floor({}) == 1")
LITERALS = ("0", "1", "2", "-1", "0.5", "3", "0.1")


def generate(seed, loops=False):
    """The source of a function with no bugs."""
    rng, names, lines = random.Random(seed), [], []

    def filled(templates, depth):
        template = rng.choice(templates)
        return template.format(*(number(depth - 1) for _ in range(template.count("{}"))))

    def number(depth):
        if depth > 0 and rng.random() < 0.7:
            return filled(OPERATIONS, depth)
        return rng.choice(names) if names and rng.random() < 0.8 else f"({rng.choice(LITERALS)})"

    def condition(depth=1):
        if depth and rng.random() < 0.4:
            joint = rng.choice(["and", "or", "or not"])
            return f"(({condition(depth - 1)}) {joint} ({condition(depth - 1)}))"
        return filled(COMPARISONS, 3)

    for index in range(rng.randint(1, 5)):
        name, kind = f"x{index}", rng.random()
        if names and kind < 0.25:
            lines += [f"if {condition()}:", f"    {name} = {filled(DRAWS, 2)}"]
            lines += [f"    require({condition()})"] * (rng.random() < 0.4)
            lines += ["else:", f"    {name} = {filled(DRAWS + OPERATIONS, 2)}"]
        elif loops and kind < 0.6:
            step = f"    {name} += {filled(DRAWS, 1)}"
            lines += [f"{name} = 0", f"while {rng.choice(['flip(0.5)', 'random() < 0.6'])}:", step]
        else:
            lines.append(f"{name} = {filled(DRAWS, 2)}")
        names.append(name)
        lines += [f"require({condition()})"] * (rng.random() < 0.25)
    lines += [f"require({condition()})", f"return math.atan({rng.choice(names)})"]
    return "import math\ndef model():\n" + "".join(f"    {line}\n" for line in lines)
