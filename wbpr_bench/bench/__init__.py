"""Runs sweeps: every requested variant on every graph, timed, certified and recorded.

Start with `plan`, which turns a user's options into a `request` for each case, of the solvers that
`variants` finds, and runs them. `case` completes a request for a machine. `local` loops over the
turns that `schedule` picks with the help of `forecast`. `turn` runs one in a worker (`process`),
which calls `measure`. `sweep` loads the graphs and stores the outcomes, in the words of
`summaries`. `cluster` takes the place of `local` under Dask, and sends a graph as a `parcel`.
`one_solve` is for the commands that take one file, and `profiles` words what `profile` finds.
`selftest` has the tests of `doctor`, and `gpu_check` the steps of `make gpu-check`.
"""
