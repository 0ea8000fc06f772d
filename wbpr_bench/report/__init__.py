"""Turns records, and nothing else, into tables, figures and one page.

Start with `page`, which writes every file. `selection` picks the records, `setups` groups those
that may share a table, and `labels` names what differs between the groups. From the groups,
`standings`, `reproduction`, `claims`, `winners`, `tables` and `figures` each make one part of the
page. `runs` writes runs.csv and trace.csv, `changes` is what `compare` prints, and `markup` prints
a table in each format.
"""
