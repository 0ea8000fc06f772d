"""The solvers, which the command line calls variants.

Start with `contract`, which says what every solver takes and returns, and `registry`, which lists
them. There are three kinds: `cpu`, the GPU `kernels`, and other people's `peers`. A solver returns
a value and never checks or times itself: `answer` proves the value, and `meter` collects the cost.

`reduction` lets a flow solver take matchings and huge capacities. `protocols` has the two ways of
driving the paper's kernels, and `window` runs only their first rounds, for the workload figure.
"""
