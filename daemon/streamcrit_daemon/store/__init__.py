"""What the daemon keeps under `--data`: a checkpoint, and the log of the changes after it.

log.sqlite          numbered records, each a `Change` with a checksum
checkpoint.sqlite   the engine's state as of one record, in chunks with checksums
head                the number of the last record that was acknowledged; also the lock
history/            earlier events and checkpoints, since format 2; see `archive`
"""
