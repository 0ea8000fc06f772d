"""One module for each format that is not an edge list, named as --format names it.

Each has `read`, which returns Columns, and most have `recognises`, which looks at the file's first
bytes or lines. `konect` is a short example.
"""
