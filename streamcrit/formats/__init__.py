"""Files to events, and snapshots to files. Nothing here loads numpy or numba.

Reading goes one way: `source` (bytes), `decoding` (text), `detect`, one module for each format,
`spool` (check everything, then sort by time). `read` ties them together, and `export` writes.
"""
