"""`make bench`: the tables of docs/benchmarks.md, but for calibration, which takes far longer."""

from benchmarks import peers, scaling, speed

for part in (speed, scaling, peers):
    part.main()
    print()
