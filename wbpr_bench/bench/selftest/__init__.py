"""The tests of `wbpr-bench doctor`, which show whether the solvers work on this machine.

Start with `full`, which runs each check in a worker and says which kernels are at fault. `solves`
has the checks of the solvers, and `latencies` sets a GPU beside the cycle model. For one variant
alone, `trials` runs the `problems`, `shrinking` makes one that fails smaller, and `failures`
saves it.
"""
