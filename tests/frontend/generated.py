"""Random programs of aliases, changes, closures, containers and objects, and CPython's verdict.

The draws are few and discrete, so running every outcome in CPython gives the exact answer. Numbers
are multiples of a half, so that rounding decides nothing.
"""

import collections
import copy
import dataclasses
import heapq
import itertools
import re
import statistics
import warnings
from fractions import Fraction
from unittest import mock

import numpy as np
import pandas as pd

import drbayes
from arrows.staging import STAGING, replay, stage
from drbayes.running import run_once
from semantics.interpret import interpret
from tests.frontend.plain_python import SHARED, Stopped, model_of, outcome, plain_draws, same


def options(text):
    return [option.strip() for option in re.split(r"\n| ; ", text.strip())]


# A capital letter stands for an expression of one type, and its small letter for a variable.
FORMS = {
    "K": """0 ; 1 ; -1 ; 2 ; k ; k ; len(L) % 2 ; int(N) % 2 ; (K & 1)""",
    "N": """1 ; 3 ; 0.5 ; n ; n ; K ; (N + N) ; (N * K) ; (N if B else N) ; L[K] ; sum(L)
        f() ; f(N)
        max(L, default=0) ; D[W] ; D.get(W, 7) ; sum(V) ; len(V) ; A[K] ; A.sum() ; M[K, K]
        (A @ A) ; S[K] ; S.iloc[K] ; S.loc[K] ; S.sum() ; (S @ S) ; S.var() * 6 // 1.01 ; S.dot(A)
        Q[K] ; sum(Q) ; len(Z) ; G[K][K] ; call(F, N) ; call(None, N) ; S.values[K]
        S.idxmax() ; T.x.sum() ; T["y"].iloc[K] ; len(T) ; C[W] ; next((v for v in L if v > N), 5)
        np.var(S) * 9 // 1.01 ; max(S) ; sum(v * K for v in L) ; S.argmax()
        O.size ; o.size ; O.items[K] ; len(O) ; o.fill(N) ; o.fill(N) ; o.give(O) ; O.pop()
        take(L) ; take(l) ; (n := N) ; tick() ; len(E[W]) ; sum(map(len, E.values())) ; l.pop()
        heapq.heappop(l) ; heapq.heappushpop(l, N) ; statistics.median_low(L) ; np.ptp(A)
        S.rolling(2).sum().iloc[-1] ; S.shift(1).fillna(N).iloc[K] ; S.nunique()
        T.groupby("y").x.max().iloc[K] ; T.loc[T.x > N, "y"].sum() ; len(T.query("x > 1"))
        collections.Counter(L).most_common(1)[0][1] ; sum(take(l) for _ in range(2))""",
    "B": """True ; (N < N) ; (N == N) ; (W in D) ; (N in L) ; (N in S) ; (N in Z) ; (L == L)
        (D == D) ; (V == V) ; (D.keys() == D.keys()) ; (Q == Q) ; (Z == Z) ; (Z <= Z) ; (not L)
        (A > N).any() ; (S > S).all() ; (N in V) ; (N in A) ; (Q == L) ; (C == C) ; (not V)
        (B and N > N) ; (B or N > N) ; (O == O) ; (O < O) ; isinstance(O, Crate) ; (W in E)""",
    "W": """'p' ; 'q' ; 'r' ; ('p' if B else 'q') ; min(D)""",
    "L": """l ; l ; l ; [N, N] ; [N, N, N] ; L[:] ; L[1:] ; list(L) ; (L + L)[:4] ; sorted(L) ; G[K]
        [v + N for v in L] ; list(V) ; A.tolist() ; list(S) ; list(Q) ; same(L) ; (L or L) ; DATA
        copy.copy(L) ; (L if B else L) ; max(G, key=len) ; sorted(Z) ; list(reversed(S))
        O.items ; o.items ; O.contents ; E[W] ; e[W] ; heapq.nsmallest(2, L) ; np.unique(A).tolist()
        [take(l) for _ in range(2)]""",
    "O": """o ; o ; o ; Box(N, L) ; Box(N) ; Crate(N) ; p[K] ; P[K] ; same(O) ; copy.copy(O)
        copy.deepcopy(O) ; dataclasses.replace(O, size=N) ; (O if B else O) ; (o if B else o)
        min(p, key=lambda v: v.size) ; max(P, key=len) ; o.grown()""",
    "P": """p ; p ; p ; [O, O] ; [O, O, O] ; P[::-1] ; P.copy() ; ([O] * 2) ; sorted(P)
        [Box(v) for v in L] ; [v for v in P if v.size > N] ; copy.deepcopy(P)""",
    "E": """e ; e ; e ; E.copy() ; same(E) ; collections.defaultdict(list, {W: L})""",
    "G": """g ; g ; [L, L] ; ([L] * 2) ; [L for _ in range(2)] ; G[::-1] ; G.copy() ; M.tolist()
        copy.deepcopy(G) ; list({'p': L, 'q': L}.values()) ; [*G, L] ; sorted(G)""",
    "D": """d ; d ; d ; {'p': N, 'q': N} ; {'q': N, 'p': N} ; dict(D) ; D.copy() ; same(D) ; ORDERED
        {**D, W: N} ; collections.OrderedDict(D) ; ORDERED.copy() ; (D | D) ; dict(C)""",
    "V": """u ; u ; D.values() ; same(D.values()) ; values_of(D) ; C.values() ; [D.values()][0]""",
    "C": """c ; c ; collections.Counter([W, W, W]) ; C.copy() ; (C + C) ; (C - C)""",
    "A": """a ; a ; a ; np.array([N, N, N]) ; ARRAY ; (A + A) ; (A * N) ; A[::-1] ; A.copy() ; M[K]
        np.asarray(A) ; M.T[K] ; np.diag(M) ; S.to_numpy(copy=True) ; np.sort(A) ; A.cumsum()
        np.where(A > N, A, N) ; (A > N) ; A.reshape(3) ; M.ravel()[:3] ; np.flip(A) ; (M @ A)
        A.astype(float) ; np.roll(A, 1) ; A[[2, 0, 1]] ; np.array(S)
        np.maximum(A, A) ; same(A) ; np.resize(A, 3) ; np.nan_to_num(A) ; np.real(A)""",
    "M": """m ; m ; np.array([A, A, A]) ; M.T ; M.copy() ; np.outer(A, A) ; np.eye(3) ; (M > N)""",
    "S": """s ; s ; COUNTED ; SHUFFLED ; (S + S) ; (S * N) ; (S - A) ; S.cumsum() ; S.astype(float)
        S.iloc[::-1] ; S.abs() ; np.maximum(S, N) ; pd.Series(A, copy=True) ; S.copy()
        T.x ; T["y"] ; S.sort_index() ; S.iloc[1:] ; S[S > N] ; S.clip(0, 2) ; S.map(F)
        ((S > N) * 1)
        S.head(2) ; np.cumsum(S) ; S.loc[[0, 1, 2]] ; pd.Series([N, N, N], index=[1, 0, 2])
        S.sort_values(kind="stable") ; S.rank() ; S.where(S > N, 0) ; S.diff().fillna(0)""",
    "T": """t ; t ; FRAME ; T.copy() ; T.sort_values("x", kind="stable") ; T.assign(y=S)
        T.iloc[::-1] ; T[T.x > N] ; T.assign(x=A) ; T.reset_index(drop=True) ; T[["x", "y"]]
        T.assign(y=lambda v: v.x * N) ; pd.DataFrame({"x": A, "y": A}) ; T.nlargest(2, "x")""",
    "Q": """q ; q ; collections.deque(L) ; collections.deque(L, maxlen=2) ; Q.copy() ; WINDOW""",
    "Z": """z ; z ; {N, N} ; set(L) ; (Z | Z) ; (Z - Z) ; Z.copy() ; {v for v in L}""",
    "F": """f ; f ; abs ; (lambda v=1: v + n) ; (lambda v=n: v)
        (lambda v=0, w=f: w() + v)""",
}
STATEMENTS = """
    n = N ; k = K ; l = L ; l = L ; g = G ; d = D ; u = V ; c = C ; a = A ; m = M ; s = S ; t = T
    q = Q ; z = Z ; f = F ; n += N ; l.append(N) ; l[K] = N ; l += L ; l.extend(L) ; n = l.pop()
    l.sort() ; l.reverse() ; l[:1] = L ; g[K] = L ; g[K].append(N) ; g[K][K] = N ; g.append(L)
    d[W] = N ; d[W] += N ; d.update(D) ; n = d.pop(W, 0) ; d.setdefault(W, N) ; c[W] += 1
    a[K] = N ; a += A ; a *= 2 ; a[1:] = N ; a[A > N] = N ; m[K] = A ; m[K, K] = N ; a.sort()
    s += N ; s[K] = N ; t["y"] = S ; t["x"] = N ; q.append(N) ; q.appendleft(N) ; n = q.popleft()
    z.add(N) ; z |= Z ; z.discard(N) ; l, l = L, L ; l = l = L ; n = N + l.pop() ; del l[K]
    n = (n := N) + N ; grow(L) ; l.sort(key=F) ; u = d.values() ; l = G[K] ; a = m[K]
    def f(v=N): return v + N ; def f(v=1, w=F): return w(v) ; def f(v=0, w=L): return sum(w) + v
    o = O ; o = O ; p = P ; e = E ; o.size = N ; o.size += N ; o.items = L ; o.items.append(N)
    o.fill(N) ; O.fill(N) ; o.give(o) ; p[K].give(O) ; o.empty() ; o, o = o, o
    o, o = p[K], p[K] ; p[K] = O ; p.append(O) ; n = S.nlargest(2).sum()
    p.reverse() ; o = p.pop() ; p[K].size -= N ; l = o.items ; o = p[K] ; l, l = l, l ; grow(l)
    grow(g[K]) ; move(L, L) ; move(l, l) ; move(g[K], g[K]) ; extend_if(L, B) ; e[W].append(N)
    e[W] = L ; l = e[W] ; heapq.heappush(l, N) ; heapq.heapify(l) ; l[l.pop() > N] = N ; tick()
    l[K] += take(l) ; l = max(g, key=sum) ; l = (l if B else l) ; a, a = a, a ; scale(A) ; scale(a)
    t.loc[t.x > N, "y"] = 7 ; s.iloc[K] += N ; s[S > N] = N ; s = t["x"] ; a = s.values
"""
HEADERS = """if B: ; if B: ; for n in L[:2]: ; for k in range(2): ; for n in l: ; for n in V:
    for key in d: ; for k, n in enumerate(l[:2]): ; for n in S.head(2): ; for l in g[:2]:
    for l in g: ; for o in p: ; for o in P: ; for k, o in enumerate(p): ; for o, l in zip(p, g):
    for l in e.values(): ; for n in o.items:"""
STARTS = {
    **{"n": "2", "k": "1", "l": "[1, 2, 3]", "g": "[[1, 2, 0], [3, 4, 5], [6, 7, 8]]"},
    **{"d": "{'p': 1, 'q': 2}", "u": "{'p': 4}.values()", "c": "collections.Counter('pqp')"},
    **{"a": "np.array([1.0, 2.0, 4.0])", "m": "np.arange(9.0).reshape(3, 3)", "z": "{1, 2}"},
    **{"s": "SHUFFLED * 1", "t": "FRAME.copy()", "q": "collections.deque([1, 2, 3], 3)"},
    **{"o": "Box(1, [2, 3, 4])", "p": "[Box(1, [5, 1]), Box(2, [6]), Box(0, [7, 2])]"},
    **{"e": "collections.defaultdict(list)", "f": "lambda v=1: v"},
}
DIGESTS = {
    **{"n": "n", "k": "k", "l": "weigh(l)", "g": "sum(weigh(row) for row in g)", "f": "f()"},
    **{"d": "weigh(d.values())", "u": "weigh(u)", "c": "weigh(c.values())", "a": "weigh(a)"},
    **{"m": "weigh(m.ravel())", "s": "weigh(s) + weigh(s.index)", "q": "weigh(q)"},
    **{"t": "weigh(t.x) + weigh(t.y)", "z": "weigh(sorted(z))"},
    **{"o": "o.size + weigh(o.items)", "p": "weigh([v.size + weigh(v.items) for v in p])"},
    "e": "weigh([1 + weigh(v) for v in e.values()])",
}
THEMES = [
    "lg",
    "duc",
    "am",
    "st",
    "as",
    "lqz",
    "lf",
    "dlf",
    "lo",
    "op",
    "lgop",
    "le",
    "sta",
    "".join(STARTS),
]
DRAWS = {
    "K": "uniform_int(0, 1)",
    "B": "flip()",
    "N": "uniform_int(1, 2) * 0.5",
    "W": "choice('pq')",
}
MOST_DRAWS = 5
DATA = {
    "DATA": [5, 6, 7],
    "ORDERED": collections.OrderedDict(q=2, p=1),
    "WINDOW": collections.deque([4, 5], maxlen=2),
    "ARRAY": np.array([3, 1, 2]),
    "COUNTED": pd.Series([1.0, 2.0, 4.0]),
    "SHUFFLED": pd.Series([3.0, 1.0, 0.5], index=[2, 0, 1]),
    "FRAME": pd.DataFrame({"x": [2.0, 0.0, 1.0], "y": [1, 5, 3]}, index=[2, 0, 1]),
}
HELPERS = {
    "same": lambda x: x,
    "values_of": lambda table: table.values(),
    "call": lambda function, x: x if function is None else function(x),
    "weigh": lambda xs: sum((i + 1) * x for i, x in enumerate(xs)),
}
DEFINITIONS = {
    "grow": "def grow(xs): xs.append(1)",
    "take": "def take(xs): return xs.pop() if xs else 0",
    "move": "def move(source, target): target.append(source.pop(0)); source.reverse()",
    "extend_if": "def extend_if(xs, wanted):\n  if not wanted: return\n  xs.extend([len(xs)])",
    "scale": "def scale(xs): xs[0] = xs[1] * 2",
    "Box|Crate": """
@dataclasses.dataclass(order=True)
class Box:
    size: float
    items: list = dataclasses.field(default_factory=list)
    @property
    def contents(self): return self.items
    def __len__(self): return len(self.items)
    def pop(self): return self.items.pop()
    def empty(self): self.items = []
    def grown(self):
        self.size += 1
        return self
    def fill(self, x):
        self.items.append(x)
        return len(self.items)
    def give(self, other):
        if not self.items: return 0
        other.fill(self.pop())
        self.size -= 1
        return other.size
class Crate(Box):
    def fill(self, x):
        self.size += x
        return super().fill(x)""",
}
"""A helper can change its argument only if it is in the program's own file."""
TICK = ["def tick():", "    nonlocal n0", "    n0 += 1", "    return n0"]
MODULES = {x.__name__: x for x in (collections, copy, dataclasses, heapq, statistics)}


def names_for(source):
    """With fresh data, since CPython may change them."""
    data = {name: copy.deepcopy(x) for name, x in DATA.items() if name in source}
    return {"__name__": __name__, **MODULES, **HELPERS, **data}


def compiled(source):
    return model_of(source, **names_for(source))


class Writer:
    """Writes one program, about the types of one theme, with two variables of each."""

    def __init__(self, rng):
        self.rng, self.types = rng, set("nkbw" + rng.choice(THEMES))
        self.draws = rng.choice([0, 1, 2, 3])
        self.used = set()

    def pick(self, text):
        fitting = [x for x in options(text) if set(map(str.lower, self.holes(x))) <= self.allowed()]
        return self.rng.choice(fitting)

    def allowed(self):
        return self.types | ({"v"} if "u" in self.types else set())

    def holes(self, template):
        return [
            hole
            for hole in re.findall(r"(?<![\w.'])[A-Za-z](?![\w'])", template)
            if self.is_hole(hole)
        ]

    def is_hole(self, letter):
        return letter in FORMS or letter in STARTS

    def filled(self, template, depth):
        def fill(match):
            letter = match[0]
            if letter in STARTS:
                self.used.add(name := f"{letter}{self.rng.randrange(2)}")
                return name
            if letter not in FORMS:
                return letter
            if letter in DRAWS and self.draws and self.rng.random() < 0.3:
                self.draws -= 1
                return f"({DRAWS[letter]})"
            if depth == 0:
                return self.filled(options(FORMS[letter])[0], 0)
            return self.filled(self.pick(FORMS[letter]), depth - 1)

        return re.sub(r"(?<![\w.'])[A-Za-z](?![\w'])", fill, template)

    def body(self):
        lines = []
        for _ in range(self.rng.randint(2, 5)):
            if self.rng.random() < 0.2:
                lines.append(header := self.filled(self.pick(HEADERS), 1))
                for _ in range(self.rng.randint(1, 2)):
                    lines.append("    " + self.filled(self.pick(STATEMENTS), 1))
                lines += ["    break"] * (header.startswith("for") and self.rng.random() < 0.2)
            else:
                lines.append(self.filled(self.pick(STATEMENTS), self.rng.choice([1, 1, 2])))
        if any("tick()" in line for line in lines):
            self.used.add("n0")
            lines[:0] = TICK
        names = sorted(self.used)
        kept = [name for name in names if self.rng.random() < 0.8] or names
        digests = [re.sub(rf"(?<![\w.]){n[0]}\b", n, DIGESTS[n[0]]) for n in kept]
        total = " + ".join(f"{2 * i + 1} * ({x})" for i, x in enumerate(digests)) or "0"
        return [*(f"{n} = {STARTS[n[0]]}" for n in names), *lines, f"total = {total}"]


def source_of(body, ending):
    model = "def model():\n" + "".join(f"    {line}\n" for line in (*body, ending))
    used = (text for names, text in DEFINITIONS.items() if re.search(rf"\b({names})\b", model))
    return "\n".join([*used, model])


class TooLong(BaseException):
    """The program draws too often to be enumerated, or may not end."""


def in_python(source, uniforms):
    """The outcome, and how many of the random numbers were read."""
    read = []

    def numbers():
        for u in uniforms:
            read.append(u)
            yield u
        raise TooLong

    namespace = {**SHARED, **names_for(source), **plain_draws(numbers()), "bounded": bounded}
    # A comprehension may also grow the list that it reads, until the memory is gone.
    source = re.sub(r"(for \w+ in )(o[01]\.\w+)\]", r"\1bounded(\2)]", source)
    exec(
        re.sub(
            r" in ([lgp][01]|o[01].items|enumerate\(p[01]\)|zip\(.*\)):",
            r" in bounded(\1):",
            source,
        ),
        namespace,
    )
    try:
        return namespace["model"](), len(read)
    except Exception:
        return Stopped("bug"), len(read)


def bounded(xs):
    for count, x in enumerate(xs):
        if count > 10:
            raise TooLong
        yield x


def all_runs(source):
    """Each way that the draws can go, with its probability and CPython's outcome."""
    runs = {}
    for uniforms in itertools.product([0.25, 0.75], repeat=MOST_DRAWS):
        if not any(uniforms[: len(prefix)] == prefix for prefix in runs):
            result, count = in_python(source, uniforms)
            runs[uniforms[:count]] = result
    return [(list(prefix), Fraction(1, 2 ** len(prefix)), x) for prefix, x in runs.items()]


def verdict(rng, entry_points=True):
    """One program "agrees", "is refused", "has a bug" or "is skipped". A disagreement raises."""
    body = Writer(rng).body()
    source = source_of(body, "return total")
    with warnings.catch_warnings(action="ignore"):
        try:
            runs = all_runs(source)
        except (TooLong, SyntaxError):  # Python allows `:=` only in some places
            return "is skipped"
        totals = [x for _, _, x in runs if not isinstance(x, Stopped)]
        if any(np.ndim(x) or x != x or abs(x) > 1e6 for x in totals):
            return "is skipped"
        try:
            accepted = _runs_agree(source, runs)
            if entry_points:
                _entry_points_agree(body, runs, totals[0] if totals else 0)
        except Exception as error:
            error.add_note(source)
            raise
    return "has a bug" if not totals else "agrees" if accepted else "is refused"


def _runs_agree(source, runs):
    try:
        lowered = drbayes.lower(compiled(source))
    except drbayes.ProgramError:
        return False
    code, accepted = interpret(lowered, STAGING), True
    by_formulas, run_by_run = stage(code), stage(code, shaped=True)
    for uniforms, _, expected in runs:
        padded = uniforms + [0.25] * 20
        with mock.patch("random.random", iter(padded).__next__):
            forward = attempt(run_once, lowered)
        staged = [outcome(replay(tape, padded)) for tape in (by_formulas, run_by_run)]
        for found in Stopped("bug") if forward is None else forward, *staged:
            assert same(found, expected) or same(found, Stopped("bug")), (found, expected, uniforms)
        accepted = accepted and same(staged[-1], expected)
    return accepted


def attempt(call, *args, **options):
    """None if the program is refused, or has a bug."""
    try:
        return call(*args, **options)
    except drbayes.ProgramError:
        return None


def _entry_points_agree(body, runs, first):
    """On whether the total is what it is on the first run."""
    test = f"bool(abs(total - {float(first)}) < 0.01)"
    has_bug = any(isinstance(x, Stopped) for _, _, x in runs)
    chance = sum(p for _, p, x in runs if not isinstance(x, Stopped) and abs(x - first) < 0.01)
    event = compiled(source_of(body, f"return {test}"))
    claim = compiled(source_of(body, f"assert {test}"))
    possible = {True, False} if 0 < chance < 1 else {chance == 1}

    if (samples := attempt(drbayes.sample, event, n=1000, seed=0)) is not None:
        # Six standard errors. A bug of probability 1/32 is missed once in 10 ** 13 times.
        assert not has_bug and abs(samples.probability() - chance) < 0.1, (samples, chance)
        assert set(map(bool, samples.values)) <= possible
    if (found := attempt(drbayes.bounds, event)) is not None:
        assert not has_bug and found.lower <= chance <= found.upper, (found, chance)
    if (proof := attempt(drbayes.verify, claim, timeout=2)) is not None:
        assert proof.status != ("refuted" if chance == 1 else "proved"), (proof, chance)
