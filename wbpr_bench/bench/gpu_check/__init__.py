"""`make gpu-check`: tests and times the solvers on a GPU, and packs the evidence in one archive.

Start with `steps`, which runs `doctor`, compute-sanitizer and two races within one time limit.
`evidence` runs each command and keeps what may be shared. `sanitized` is the program that
compute-sanitizer watches.
"""
