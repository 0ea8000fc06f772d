"""Runs each case in a process of its own, so that a crash or a hang cannot stop a sweep.

Start with `supervisor`, which starts a `worker` and turns its messages into a record. The `reaper`
kills whatever the worker leaves running, and `locks` keeps two timed cases from running at once.
`deadline` interrupts the sweep's own process when its budget is over.
"""
