"""Records: what `run` stores for each case, and all that `report` and `compare` read.

Start with `record`, which defines a case, a record, a setup and the format. `machine` defines a
machine. `store` keeps records in a folder, and decides which can be reused and which are current.
`gathering` reads several folders and archives for one report.
`intervals` says when two costs differ, and `comparison` sets two runs against each other. `titles`
names graphs that share a name, and `disturbances` warns of a GPU that was throttled or shared.
"""
