"""The report's tables of measurements.

Start with `paper`, which has Tables 1 and 2. `peers` sets our solvers beside other people's, and
`costs` has model cycles, memory and imbalance. `chosen` has the tables against a baseline and
across machines. `cells` builds the cells that they share.
"""
