"""Edge lists, which have no standard, so that their shape must be inferred.

Start with `edge_list`, which `snap` and `parquet` use too. It calls `sniffing` for the separator
and the header, and `roles` for the meaning of each column. `arrows` handles rows like `a -> b`.
`lookalikes` asks about tables that may be no edge lists, and `first_row` about a doubtful row.
"""
