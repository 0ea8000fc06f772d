"""Our solvers behind the interfaces of SciPy and NetworkX."""
