"""What the readers share. Start with the names below, which are all that a simple reader needs.

- `archives`, `origin` and `text` turn a file into bytes and lines, and put questions to its user.
- `splitting`, `headings` and `capacity` help a reader to work out which field is which.
- `columns` scans the lines into arrays, and `numerals` keeps their numbers exact. `attributes` does
  the same for formats whose values have names, and `arrays` for binary formats.
- `direction`, `numbering` and `sides` turn the arrays into a problem.
"""

from wbpr_bench.formats.core.columns import Columns, Dialect, scan
from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions

__all__ = ["Columns", "Dialect", "Origin", "ReadOptions", "Text", "quoted", "scan"]
