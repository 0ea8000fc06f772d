"""What the readers share. Start with `columns`, whose Columns every reader returns.

- `archives`, `origin` and `text` turn a file into bytes and lines, and put questions to its user.
- `splitting`, `headings` and `capacity` help a reader to work out which field is which.
- `columns` scans the lines into arrays, and `numerals` keeps their numbers exact. `attributes` does
  the same for formats whose values have names, and `arrays` for binary formats.
- `direction`, `numbering` and `sides` turn the arrays into a problem.
"""
