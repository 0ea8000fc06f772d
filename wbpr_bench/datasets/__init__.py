"""Where graphs come from.

Start with `library`, which turns a `catalogue.Graph` into a problem. It gets the graph from a
`download`, a user's file or one of the `generators`, and keeps it in the `cache`. A graph with no
source and sink gets them from `terminals`, saved in a `pair_file`. `facts` describes the result for
records, `published` finds a value to check it against, and `failures` lets a command go on past a
graph that cannot be loaded.
"""
