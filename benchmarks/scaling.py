"""How time and memory grow with the data, the samples and the workers."""

import math
import subprocess
import sys

from benchmarks.problems.standard import FIFTY, normal_normals, thermometer
from benchmarks.timing import timed
from drbayes import sample

MEMORY = """
import resource, sys
from benchmarks.problems.standard import thermometer
from drbayes import sample
sample(thermometer, n=10_000_000, seed=0).mean()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""
IMPORT = "import time; t = time.perf_counter(); import drbayes; print(time.perf_counter() - t)"


def in_a_new_process(code):
    return float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )


def best_time(*args, repeats=3, **options):
    return min(timed(sample, *args, seed=0, **options)[1] for _ in range(repeats))


def main():
    readings = [round(1 + 1.4 * math.sin(i), 2) for i in range(1, 501)]
    few, many = (best_time(normal_normals, data, 0.005, n=100_000) for data in (FIFTY, readings))
    one, two = (
        best_time(normal_normals, FIFTY, 0.005, n=10_000_000, workers=w, repeats=1) for w in (1, 2)
    )
    rows = {
        "`import drbayes`": f"{min(in_a_new_process(IMPORT) for _ in range(5)):.2f} s",
        "thermometer, n = 10,000": f"{best_time(thermometer, n=10_000):.3f} s",
        "500 readings over 50, n = 100,000": f"{many / few:.1f} times as long",
        "thermometer, n = 10,000,000": f"{in_a_new_process(MEMORY):.0f} MB at the peak",
        "2 workers over 1, 50 readings, n = 10,000,000": f"{one / two:.2f} times as fast",
    }
    print("| Case | Measured |\n|---|--:|")
    for case, measured in rows.items():
        print(f"| {case} | {measured} |")


if __name__ == "__main__":
    main()
