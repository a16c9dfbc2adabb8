"""Objects, and calls that change what their caller holds, mean what they do in Python."""

# ruff: noqa: E501 (one program a line)

import re

import pytest

from drbayes import ProgramError, sample, verify
from tests.frontend.plain_python import Stopped, assert_agrees, in_python, model_of

pytestmark = pytest.mark.filterwarnings("ignore:::tests.frontend.plain_python")

HELPERS = """
import bisect, copy, dataclasses, heapq, numbers
from collections import defaultdict
from dataclasses import dataclass, field
from heapq import heappop

@dataclass
class Fighter:
    hp: float
    name: str = "orc"
    log: list = field(default_factory=list)
    LIMIT = 3

    @property
    def alive(self): return self.hp > 0
    def ahead_of(self, other): return self.hp > other.hp
    def attack(self, other, least=1):
        if flip(0.3):
            return 0
        other.hp -= (damage := uniform_int(least, self.LIMIT))
        self.log.append(damage)
        return damage

@dataclass(frozen=True)
class Point:
    x: float
    y: float = 0.0

@dataclass
class Tank:
    size: float
    level: float = field(init=False, default=0)
    def __post_init__(self): self.level = self.size * random()

class Deck:
    def __init__(self, size, *, label="deck"):
        self.size, self.label = size, label
        self.cards, self.hand = [random() for _ in range(size)], []
        self.best = 0
    def pop(self): return self.cards.pop()
    def deal(self):
        self.hand.append(self.pop())
        self.best = max(self.best, self.hand[-1])
    def swap(self):
        self.hand = [9]
        return 1
    def find(self, level):
        for i, card in enumerate(self.cards):
            if card > level:
                del self.cards[i]
                return card

class Cat:
    def __init__(self): self.lives = 9
    def step(self): self.lives -= 1
class Dog(Cat):
    def step(self): self.lives -= random()

def grow(xs, x): xs.append(x)
def twice(xs):
    grow(xs, random()); grow(xs, len(xs))
    return xs[-2]
def shift(row, rows):
    rows.reverse(); row.append(1)
def fill(xs, n):
    if n:
        xs.append(n); fill(xs, n - 1)
def total(xs): xs.append(sum(xs[0][0] * len(v) for v in [[[5]], [[7], [8]]]))
def maybe(xs, wanted):
    if wanted: xs.append(1)

@dataclass
class Shelf:
    rows: list
    @property
    def first(self): return self.rows[0]
    def pop(self, position=0): return self.rows
    def scale(self, inplace=False): self.rows = [inplace]
class Puppy(Dog):
    def __init__(self, age):
        super().__init__()
        self.age = age
    def step(self):
        super().step()
        self.age = self.next(self.age)
    def __len__(self): return self.age
    @staticmethod
    def next(age): return age + 1
@dataclass(order=True)
class Event:
    time: float
    name: str = field(compare=False, default="")
def times(k): return lambda x: k * x
class Twin:
    def __copy__(self): return 5

TEAM = [Fighter(3.0), Fighter(5.0, "elf")]
FRAME = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
"""


def source(body):
    return HELPERS + "def model(n=2):\n" + "".join(f"    {line}\n" for line in body.split("\n"))


@pytest.mark.parametrize(
    "body",
    [
        "a, b = Fighter(2), Fighter(hp=2, name='elf')\nfor _ in range(2):\n  if a.alive: a.attack(b)\n  if b.alive: b.attack(a)\nreturn a.hp, a.name, a.log, b.log, a.ahead_of(b)",
        "a, b = Fighter(n), Fighter(4)\nreturn a.hp + b.attack(a, least=2) * 10 + a.hp, flip() and a.attack(b), b.hp",
        "team = [Fighter(9) for _ in range(3)]\nfor _ in range(3): team[uniform_int(0, 2)].attack(team[uniform_int(0, 2)])\nreturn [(f.hp, f.log) for f in team]",
        "team = [Fighter(normal()) for _ in range(3)]\nfor i, f in enumerate(team):\n  if f.alive: f.hp *= i\nreturn max(team, key=lambda f: f.hp).hp",
        "pets = {'a': Cat(), 'b': Dog()}\nfor pet in pets.values(): pet.step()\nfor name, pet in pets.items(): pet.lives += len(name)\nreturn [p.lives for p in pets.values()]",
        "deck = Deck(n + 2)\ndeck.deal()\ndeck.deal()\nreturn deck.hand, deck.best, deck.label, [deck.pop() for _ in range(2)]",
        "deck = Deck(4)\nfirst = deck.find(0.5)\nreturn first, deck.find(0.7), deck.cards",
        "p = Point(random())\nreturn p == Point(p.x), p != dataclasses.replace(p, y=1), p == (p.x, 0), Tank(2).level, bool(Cat())",
        "return choice(TEAM).name, sum(f.hp for f in TEAM if f.alive), TEAM[1].ahead_of(TEAM[0])",
        "xs = []\ntotal = twice(xs) + len(xs) + twice(xs)\nreturn xs, total, sum(twice(xs) for _ in range(2)), {k: twice(xs) for k in 'ab'}",
        "stats = {'n': n, 'log': []}\ngrow(stats['log'], random())\nboth = ([], 1)\nboth[0].append(n)\nreturn stats, both",
        "count, log = 0, []\ndef tick(by=1):\n  nonlocal count\n  count += by; log.append(count)\n  return count\ndef both(): return tick() + tick(2)\nreturn count + both() + count, log",
        "rows = [[], [1]]\nfor row in rows:\n  row.append(random())\nreturn rows",
        "xs = [random(), 2, 3]\nxs[0] += xs.pop()\nxs[xs.pop() - 2] = len(xs)\nreturn xs, (xs + [7]).pop(), ({1, 2} - {1}).pop()",
        "v = [[n]]\ntotal(v)\nreturn v",
        "team = [Cat(), Cat()]\ncat = team[uniform_int(0, 1)]\ncat.step()\nreturn [cat.lives for cat in team]",
        "grid = [[[0], [1]]]\nrow = grid[0]\ncell = row[flip()]\ncell.append(n)\nreturn grid",
        "team = [Cat(), Cat(), Cat()]\nfor i, (cat, k) in enumerate(zip(team, [1, 5])): cat.lives += k * i\nreturn [c.lives for c in team]",
        "xs = [random() for _ in range(3)]\nfor x in xs:\n  if x > 0.5:\n    xs.remove(x)\n    break\nreturn xs",
        "p = Puppy(n)\np.step()\nCat.step(p)\nreturn p.lives, len(p), len([1]), Puppy.next(1)",
        "h = []\nfor name in 'abc': heapq.heappush(h, Event(uniform_int(0, 1), name))\nreturn heappop(h).name, sorted(h)[0].name, h[0] >= h[1]",
        "team = [Cat(), Cat()]\nfor _ in range(3):\n  cat = max(team, key=lambda cat: cat.lives)\n  cat.lives -= random()\nreturn [cat.lives for cat in team]",
        "team = [Cat(), Cat()]\nchoice(team, weights=[1, 3]).step()\nreturn [cat.lives for cat in team]",
        "g = times(random())\nreturn g(n)",
        "d = defaultdict(list)\nd[choice('ab')].append(1)\nk = len(d['c'])\nrow = d['a']\nrow.append(k)\nreturn dict(d)",
        "d = defaultdict(int)\nd[choice('ab')] += 2\nreturn d['a'] / sum(d.values()), flip() and d['z'], list(d)",
        "limit = uniform_int(0, 2)\nreturn len(FRAME.query('a > @limit'))",
        "cat, dog = Cat(), Cat()\na, b = cat, dog\nwhile cat.lives > 6:\n  if flip(0.7): b.step()\n  a, b = b, a\nreturn cat.lives, dog.lives, a.lives",
        "a = Cat()\nb = Dog()\nfor _ in range(2):\n  loser = a if flip() else b\n  loser.step()\nreturn a.lives, b.lives, loser.lives",
        "old, new = np.ones(2), np.zeros(2)\nfor _ in range(3):\n  new[0] = old.sum() * random()\n  old, new = new, old\nreturn old, new",
        "rates = {'a': 1, 'b': 2}\nwins = dict.fromkeys(rates, 0)\nwins[choice('ab')] += 1\nwords = 'a b'.split()\nwords.pop()\nreturn rates, wins, words",
        "team = [Cat(), Cat()]\na = choice(team)\nb = choice(team)\na.lives *= 2\nb.step()\nreturn [c.lives for c in team]",
        "team = [Cat(), Cat()]\nk = flip()\na, b = team[0], team[k]\na.lives *= 2\nb.step()\nreturn [c.lives for c in team]",
        "team = [Dog(), Dog()]\nfor _ in range(2):\n  for dog in team: dog.step()\n  team = [dog for dog in team if dog.lives > 8]\nreturn len(team)",
        "part = FRAME[FRAME.a > 1]\npart['b'] = random()\nreturn part, FRAME",
        "xs = [random(), 2]\nreturn len({twice(xs) > 0.5 for _ in 'ab'}), xs",
        "for k in itertools.count(n, 3):\n  if flip(): continue\n  if flip(): return k",
        "m, other = np.diag([random(), 1]), np.diag([2, 3])\nm[0, 1] = 5\nreturn m, other",
        "k = 0\nwhile flip(0.8) and (x := random()) < 0.9: k += x\nreturn k",
        "h = [uniform_int(0, 3) for _ in range(6)]\nheapq.heapify(h)\nheapq.heappush(h, uniform_int(0, 3))\nreturn h[:], max(1, heappop(h)), h[:], heapq.heapreplace(h, 2), heapq.heappushpop(h, 1), h",
        "h = []\nfor name in 'abc': heapq.heappush(h, (random(), name))\nreturn [heappop(h) for _ in range(3)]",
        "h = [random() for _ in range(7)]\nreturn heappop(h), h",
        "m = np.ones((2, 3)) * random()\nnp.fill_diagonal(m, 5)\nxs = [1, 3]\nbisect.insort(xs, 2)\nreturn m, xs",
        "seen = defaultdict(int)\nseen[choice('ab')] += 1\nreturn seen['a'], seen['z']",
        "df = pd.DataFrame(FRAME)\ndf.loc[0, 'a'] += 5\ndf.columns = ['c', 'd']\ndf.sort_values('c', inplace=True)\nreturn df, FRAME",
        "x = choice([1.5, 'a', None, (1,), Dog()])\nreturn isinstance(x, (int, float)), isinstance(x, str | tuple), isinstance(x, Cat), isinstance(flip(), bool)",
        "x = np.array([random()])\nreturn isinstance(x[0], numbers.Real), isinstance(x, np.ndarray), isinstance(np.int64(1), int), isinstance(Vec(1), tuple)",
    ],
    ids=lambda text: text[:40],
)
def test_it_means_what_it_does_in_python(body):
    assert not any(isinstance(x, Stopped) for x in assert_agrees(source(body), range(6)))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("a = Fighter(1)\nb = a\na.hp = 2\nassert b.hp == 1", "`b` may hold an alias"),
        ("log = []\na = Fighter(1, 'x', log)\na.log.append(1)\nassert not log", "`log` may hold"),
        (
            "log = []\nteam = [Fighter(1, 'x', log) for _ in 'ab']\nteam[0].log.append(1)\nassert not team[1].log",
            "more than one place",
        ),
        (
            "team = [Cat()] * 2\nfor cat in team: cat.step()\nassert team[0].lives == 8",
            "more than one place",
        ),
        ("TEAM[0].hp = 1\nassert TEAM[0].hp == 3", "belongs to the code outside"),
        (
            "d = {'n': n, 'team': TEAM}\nd['team'].append(1)\nassert len(TEAM) == 2",
            "belong to the caller",
        ),
        ("d = Deck(1)\nold = d.hand[:]\nd.hand.append(d.swap())\nassert d.hand == [9, 1]", None),
        (
            "rows = [[], [0]]\nshift(rows[0], rows)\nassert rows == [[0, 1], []]",
            "belong to the caller",
        ),
        ("rows = [[1], [2]]\nrows[0].append(rows.pop(0)[0])\nassert rows == [[2, 1]]", None),
        ("xs = []\nfill(xs, 2)\nassert not xs", "belong to the caller"),
        ("s = Shelf([[1]])\nrow = s.first\nrow.append(2)\nassert s.rows == [[1]]", None),
        (
            "s = Shelf([1])\nt = dataclasses.replace(s)\nt.rows.append(2)\nassert s.rows == [1]",
            "`s` may hold",
        ),
        ("s = Shelf([1])\nrows = s.pop()\nrows.append(2)\nassert s.rows == [1]", None),
        ("s = Shelf([1])\ns.scale(inplace=True)\nassert s.rows == [False]", None),
        ("s = Shelf([1])\ndel s[0]", None),
        (
            "s = Shelf([[1]])\nrow = [s.first][0]\nrow.append(2)\nassert s.rows == [[1]]",
            "`s` may hold",
        ),
        ("assert copy.copy(Twin()) != 5", "`__copy__`"),
        ("rows = [[1]]\nmaybe(rows[3], False)", None),
        ("a, b, xs = [0], [0], [0]\na[0], b[xs.pop()] = 3, 4\nassert a == [0]", None),
        ("xs = [1, 2, 3]\nassert sum((xs.pop() for _ in 'ab'), len(xs)) == 6", None),
        ("d = defaultdict(list)\nx = d[1]\nx.append(1)\nassert not d[1]", None),
        ("d = defaultdict(list)\nd[1].append(1)\nx = d[1]\nd[1].append(2)\nassert x == [1]", None),
        (
            "df = FRAME.copy()\ng = df.groupby('a')\ndf['b'] = 0.0\nassert g.b.sum().sum() == 7",
            "`g` may hold",
        ),
        ("s = FRAME.a * 1\nat = s.loc\ns[0] = 5.0\nassert at[0] == 1", "`at` may hold"),
        ("assert Puppy(0)", "its length"),
        ("d = dict.fromkeys('ab', [])\nd['a'].append(1)\nassert not d['b']", "more than one place"),
        (
            "a = Cat()\nb = a\nwhile b.lives > 0:\n  if flip(0.9): a.step()\nassert False",
            "`b` may hold",
        ),
        ("d = np.diag(np.eye(2) * random())\nd[0] = 5", "read-only"),
        ("s = FRAME.a * 1\nfor _ in 'a': s[s[s > 9] > n] = 0.0", "raises"),
        ("p = Point(1)\np.x = 2", "is frozen"),
        ("assert Cat() == Cat()", "cannot tell one Cat from another"),
        ("df = FRAME.copy()\ndf['a'][0] = 5.0\nassert df.a[0] == 5", "changes a copy"),
        ("a = np.zeros(3)\na[[0, 1]][0] = 5\nassert a[0] == 5", "changes a copy"),
        ("xs = [1, 2]\nxs[:1].append(3)\nassert len(xs) == 3", "changes a copy"),
        ("assert isinstance(np.array([uniform_int(0, 1)])[0], int)", "exact class"),
        ("seen = defaultdict(int)\nseen['a']\nassert not seen", None),
        (
            "seen = defaultdict(int)\n[seen[k] for k in 'a']\nassert not seen",
            "changes a defaultdict",
        ),
    ],
    ids=lambda text: str(text)[-40:],
)
def test_a_claim_that_python_breaks_is_not_proved(body, cause):
    """With no `cause`, it may be refuted too."""
    assert in_python(source(body), [0.5] * 20) == Stopped("bug")
    try:
        status = verify(model_of(source(body))).status
    except ProgramError as error:
        assert re.search(cause or "", error.message)
    else:
        assert status == "refuted"
    with pytest.raises(ProgramError, match=cause):
        sample(model_of(source(body)), n=10)


def test_a_permutation_of_data_is_a_new_list():
    model = model_of(
        source("team = permutation(TEAM)\nreturn team.pop().hp + team[0].hp, len(team)")
    )
    assert model() == (8, 1)
    with pytest.raises(ProgramError, match="belong to the caller"):
        model_of(source("team = permutation(TEAM)\nteam[0].hp = 1"))()


def test_an_object_can_be_the_result():
    model = model_of(source("return Point(uniform(1, 2))"))
    points = [model(), *sample(model, n=5, seed=0).values]
    assert all(type(p).__name__ == "Point" and 1 <= p.x <= 2 and p.y == 0 for p in points)


def test_a_helper_that_is_defined_again_is_read_again():
    model = model_of(
        "def one(xs): pass\ndef two(xs): xs.append(1)\nstep = one\ndef model():\n  xs = []; step(xs); return xs"
    )
    assert model() == []
    world = model.__wrapped__.__globals__
    world["step"] = world["two"]
    assert model() == [1]
