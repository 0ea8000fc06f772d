"""What the readers share. Start with `columns`, whose Columns every reader returns.

In the order of their use:

- `archives` and `text` turn a file into lines of UTF-8.
- `splitting`, `headings` and `capacity` help a reader to work out which field is which.
- `columns` scans the lines into arrays, and `numerals` keeps their numbers exact. `attributes` and
  `networkx_graphs` do the same for formats whose values have names.
- `direction`, `numbering` and `sides` turn the arrays into a problem.

At any step, a reader that cannot tell what a file means states one of its `doubts`.
"""
