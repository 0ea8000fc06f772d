"""Turns records, and nothing else, into tables, figures and one page.

Start with `page`, which writes every file. `setups` groups the records that may share a table, and
`labels` names what differs between the groups. From the groups, `standings`, `tables`, `winners`,
`claims`, `figures`, `trends` and `workload` each make one part of the page. `runs` writes runs.csv.
`intervals` says how far a speedup can be trusted. `markup` prints a table in each format, and
`drawing` and `colours` give the figures their style.
"""
