"""The report's figures.

Start with `named`, which lists them. `bars`, `curves` and `workload` make them, and `drawing` and
`styles` give them their look.
"""
