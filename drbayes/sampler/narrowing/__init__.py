"""Drawing inside a preimage: a staged graph is rewritten as a function of standard normals.

That function gives a log weight, a condition, an order (how many densities the weight has as
factors) and a distance from success. Its weighted runs have exactly the program's integrals.

    narrowed      the whole rewriting, one group of goals after another
    goals         a program's events as goals, and which are narrowed together
    constraints   a condition as an interval for one value
    cases         which draw a goal narrows, and when to split first
    choices       the splits: by a test, a `min` or `max`, or a discrete draw
    routes        how a value depends on one draw
    solving       truncating that draw to a preimage, or solving for it
    balance       solving a heavy-tailed sum for each of its terms
    boundaries    the readings whose two sides differ
    atoms         the slopes that may be zero
    solutions     what a goal becomes, and how those combine
    distance      how far a run is from meeting a condition
    source        the standard normals
    kernels       the operations that narrowing adds to a graph
    rewriting     building one graph from another
"""
