"""Reads and writes graph files.

Start with `reading`, which picks a file's format and turns what its reader finds into a problem.
`readers` has a module for each format, `table` reads delimited text such as CSV, and `core` has
what they share. `options` lists what a user can say about a file, and `writing` writes problems
and answers.
"""
