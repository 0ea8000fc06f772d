"""One module for each file format.

Each has `read`, which returns Columns, and most have `recognises`, which looks at the file's first
lines. `konect` is the shortest example. `npz` uses `npz_arrays` and `scipy_npz`.
"""
