"""Turns records, and nothing else, into tables, figures and one page.

Start with `page`, which writes every file. `selection` picks the records, `setups` groups those
that may share a table, and `labels` names what differs between the groups. From the groups,
`standings`, `reproduction`, `claims`, `winners`, `tables`, `figures`, `curves` and `workload` each
make one part of the page. `runs` writes runs.csv and trace.csv, and `changes` is what `compare`
prints. `markup` prints a table in each format, and `drawing` and `styles` give figures their look.
"""
