"""Reads and writes graph files.

Start with `reading`, which picks a file's format and turns what its reader finds into a problem.
`readers` has a module for each format, `table` reads edge lists such as CSV, `core` has what they
share, and `foreign` refuses other formats by name. `options` lists what a user can say about a
file, and `writing` writes problems and answers.
"""
