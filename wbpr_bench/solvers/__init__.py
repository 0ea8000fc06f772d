"""The solvers. `registry` names them, and `answer` runs one and proves its result."""
