"""How time and memory grow with the data, the samples and the workers."""

import math
import subprocess
import sys

from benchmarks.problems import rare, tables
from benchmarks.problems.standard import FIFTY, normal_normals, thermometer
from benchmarks.timing import timed
from drbayes import sample

# A child inherits `ru_maxrss` from its parent, so this reads Linux's own high-water mark.
MEMORY = """
from benchmarks.problems import standard, tables
from drbayes import sample
{}.mean()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
TIMED = "import time; t = time.perf_counter(); {}; print(time.perf_counter() - t)"


def in_a_new_process(code):
    return float(subprocess.check_output([sys.executable, "-c", code]))


def best_time(*args, repeats=3, **options):
    return min(timed(sample, *args, seed=0, timeout=600, **options)[1] for _ in range(repeats))


def measurements():
    for line in ("import drbayes", "from drbayes import sample"):
        yield f"`{line}`", f"{min(in_a_new_process(TIMED.format(line)) for _ in range(5)):.2f} s"
    yield "thermometer, n = 10,000", f"{best_time(thermometer, n=10_000):.3f} s"
    if sys.platform == "linux":
        for case, call in (
            ("thermometer, n = 10,000,000", "sample(standard.thermometer, n=10_000_000, seed=0)"),
            ("100,000 rows", "sample(tables.many_rows, *tables.linear(100_000).args, n=2000)"),
        ):
            yield case, f"{in_a_new_process(MEMORY.format(call)) / 1e3:.0f} MB at the peak"
    few, many = (
        best_time(tables.many_rows, *tables.linear(rows).args, n=4000, repeats=1)
        for rows in (10_000, 100_000)
    )
    yield "100,000 rows against 10,000, n = 4,000", f"{many / few:.1f} times as long"
    readings = [round(1 + 1.4 * math.sin(i), 2) for i in range(1, 501)]
    for n in (10_000, 100_000):
        few, many = (best_time(normal_normals, data, 0.005, n=n) for data in (FIFTY, readings))
        yield f"500 readings against 50, n = {n:,}", f"{many / few:.1f} times as long"
    hard = rare.PROBLEMS["down_and_in"]
    one, two = (
        best_time(hard.model, *hard.args, n=10_000, workers=count, repeats=1) for count in (1, 2)
    )
    yield "2 workers against 1, down_and_in, n = 10,000", f"{one / two:.2f} times as fast"


def main():
    print("| Case | Measured |\n|---|--:|")
    for case, measured in measurements():
        print(f"| {case} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
