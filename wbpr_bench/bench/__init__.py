"""Runs sweeps: every requested variant on every graph, timed, certified and recorded.

Start with `sweep`. A `request` is what the user asked for, and `case` completes it for a machine.
Each case runs in a worker (`process`), which calls `measure`. `cluster` spreads cases over Dask
workers, and `forecast` says which cases would take `sim` too long.
"""
