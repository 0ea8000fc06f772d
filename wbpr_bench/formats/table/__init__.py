"""Edge lists in delimited text, which have no standard, so that their shape must be inferred.

Start with `edge_list`. It calls `sniffing` for the separator and the header, and `roles` for the
meaning of each column. `arrows` handles rows like `a -> b`. The rest look for misreadings:
`lookalikes` for tables that are no edge lists, and `first_row` and `counted` for a first row that
is no edge.
"""
