"""Small modules that know nothing of graphs. Each stands alone.

`files` writes files atomically and hashes them, and `mapped` shares arrays between processes.
`resources` finds the files that ship with the package, and `tomlfile` reads users' own. `escaping`
keeps users' text harmless, `privacy` takes their names out of messages, `progress` draws on the
terminal, and `provenance` records how a file was read.
"""
