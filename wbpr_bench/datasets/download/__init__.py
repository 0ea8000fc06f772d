"""Downloads a catalogue graph's file.

Start with `mirrors`, which tries each place in turn. `transfer` gets one file over HTTP, with
retries, and `partial` keeps an unfinished one so that it can be resumed.
"""
