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


CONTINUOUS = (
    *("random()", "uniform(-2, 3)", "normal({}, 1)", "normal(0, 1 + abs({}))", "cauchy(0, 1)"),
    *("exponential(2)", "gamma(2, 1)", "beta(2, 3)", "laplace({}, 1)", "lognormal(0, 1)"),
    *("normal(0, 2)", "uniform(0, 1 + abs({}))", "gamma(2 + abs({}), 1)"),
)
DISCRETE = (
    *("flip(0.3)", "uniform_int(-1, 2)", "poisson(2)", "binomial(3, 0.4)", "(random() < 0.4)"),
    *("(0.5 * uniform_int(0, 4))", "(0.1 * poisson(3))", "flip(1 / (2 + abs({})))"),
    *("poisson(min(abs({}), 5) + 0.5)", "(uniform_int(0, 30) / 10)"),
)
INVERTIBLE = (
    *("({} + {})", "({} + {})", "({} - {})", "({} * {})", "({} / (0.5 + abs({})))", "(-{})"),
    *("abs({})", "min({}, {})", "max({}, {})", "max({}, 0)", "min({}, 1)", "min(max({}, 0), 1)"),
    *("({} ** 2)", "math.exp(min({}, 9))", "math.sqrt(abs({}))", "(3 * {})", "({} + 0.1)"),
    *("({} if flip(0.4) else {})", "({} if {} < {} else {})", "(flip(0.6) * {})"),
)
BOUNDS = (
    *("{} < {}", "{} <= {}", "{} > {}", "{} >= {}", "abs({} - {}) <= 0.25", "abs({} - {}) < 0.5"),
    *("0 <= {} <= 0.5", "0 < {} < 1", "-1 < {} <= 0", "1 <= {} < 2", "abs({}) > {}"),
)
ARRAYS = (
    *("normal({}, 1, size=40)", "exponential(2, size=40)", "uniform(-1, 3, size=40)"),
    *("poisson(2, size=40)", "normal(np.linspace(0, 2, 40), 1 + abs({}))"),
)
ON_ARRAYS = (
    *("[]", "[]", "([] + {})", "([] + [])", "np.maximum([], 0)", "np.clip([], 0, 1)", "np.abs([])"),
    *("np.minimum([], [])", "(flip(0.7, size=40) * [])", "np.where(flip(0.5, size=40), [], [])"),
)
ARRAY_BOUNDS = (
    *("np.all([] > -2.5)", "np.all([] <= 7)", "np.all(np.abs([] - 1) < 5)", "[][3] > 1"),
    *("abs([][7] - {}) < 0.5", "np.sum([]) > 40", "abs(np.mean([]) - 1) < 0.2", "np.max([]) < 6"),
)


class _Writer:
    """Expressions that narrowing can mostly run backwards, with bounds that fall on atoms."""

    def __init__(self, seed):
        self.rng, self.names, self.arrays, self.lines = random.Random(seed), [], [], []

    def filled(self, templates, depth):
        template = self.rng.choice(templates)
        while "[]" in template:
            template = template.replace("[]", self.array(depth - 1), 1)
        return template.format(*(self.number(depth - 1) for _ in range(template.count("{}"))))

    def number(self, depth):
        kind = self.rng.random()
        if depth > 0 and kind < 0.8:
            pool = INVERTIBLE if kind < 0.45 else CONTINUOUS if kind < 0.7 else DISCRETE
            return self.filled(pool, depth)
        if self.names and self.rng.random() < 0.7:
            return self.rng.choice(self.names)
        return f"({self.rng.choice(LITERALS)})"

    def array(self, depth):
        if depth > 0:
            return self.filled(ON_ARRAYS, depth)
        is_old = self.arrays and self.rng.random() < 0.5
        return self.rng.choice(self.arrays) if is_old else self.filled(ARRAYS, 0)

    def condition(self):
        kind = self.rng.random()
        if kind < 0.15:
            return f"({self.condition()}) {self.rng.choice(['and', 'or'])} ({self.condition()})"
        if kind < 0.25:
            return f"{self.filled(DISCRETE, 1)} + {self.filled(DISCRETE, 1)} == {self.number(0)}"
        if self.arrays and kind < 0.7:
            return self.filled(ARRAY_BOUNDS, 2)
        template = self.rng.choice(BOUNDS)
        return template.format(self.filled(INVERTIBLE, 3), self.number(0))

    def assign(self):
        value = self.filled(self.rng.choice([CONTINUOUS, CONTINUOUS, DISCRETE, INVERTIBLE]), 2)
        self.names.append(f"x{len(self.names)}")
        self.lines.append(f"{self.names[-1]} = {value}")

    def guarded(self, statement):
        """`statement()`, at times in an arm of an `if`, or once in each arm."""
        if self.rng.random() < 0.8:
            self.lines.append(statement())
            return
        self.lines += [f"if {self.filled(('flip(0.4)', '{} < {}'), 1)}:", f"    {statement()}"]
        if self.rng.random() < 0.7:
            self.lines += ["else:", f"    {statement()}"]

    def source(self):
        names = self.names + [f"{name}[3]" for name in self.arrays]
        total = " + ".join(f"math.atan({i + 1} * {name})" for i, name in enumerate(names))
        body = "".join(f"    {line}\n" for line in [*self.lines, f"return {total}"])
        return f"import math\nimport numpy as np\ndef model():\n{body}"


def with_bounds(seed):
    """A function with windows and bounds on extremes, mixtures, counts and arrays."""
    writer = _Writer(seed)
    for _ in range(writer.rng.randint(1, 3)):
        for _ in range(writer.rng.randint(1, 2)):
            writer.assign()
        if writer.rng.random() < 0.1:
            writer.lines.append(f"v{len(writer.arrays)} = {writer.array(0)}")
            writer.arrays.append(f"v{len(writer.arrays)}")
        writer.guarded(lambda: f"require({writer.condition()})")
    return writer.source()


def with_readings(seed):
    """A function whose readings are calls of `see(value, reading)`, which it leaves undefined."""
    writer = _Writer(seed)

    def reading():
        value = writer.filled(INVERTIBLE, 3)
        return f"see({value}, {writer.rng.choice(['0', '1', '0.5', '0.75', '1.25', '2'])})"

    for _ in range(writer.rng.randint(1, 2)):
        writer.assign()
        if writer.rng.random() < 0.25:
            writer.lines.append(f"require({writer.condition()})")
        writer.guarded(reading)
    return writer.source()
