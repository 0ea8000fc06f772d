"""Other people's solvers, which ours are compared with.

Start with `libraries`, which has an adapter for each Python package. `inputs` puts a problem in the
form that suits each, and `programs` runs a user's own executable.
"""
