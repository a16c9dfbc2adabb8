"""`make bench`: the quick tables of docs/benchmarks.md."""

from benchmarks import nuts, openturns_peer, scaling, speed

for part in (speed, scaling, nuts, openturns_peer):
    part.main()
    print()
