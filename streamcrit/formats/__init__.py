"""Files to events, and snapshots to files. Nothing here loads numpy or numba.

`catalog` lists the formats, whose parsers are in `tables`, `graphs` and `monitoring`. `read` takes
a file through `text`, `detect`, its parser and `spool`. `export` writes snapshots.
"""
