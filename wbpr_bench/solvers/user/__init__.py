"""A user's own solvers, which are files outside the package.

Start with `kernel_file`, for a .cu file that runs under our host loop, or with `function`, for
Python. Both carry their `files` with them. For a function, `examination` describes it with the
help of `imports`, `address` imports it, `reads` notes the files that it opens, `results` reads what
it returns, and `device` is what it launches kernels through. `templates/` has the files that
`wbpr-bench new` writes.
"""
