"""Files to events, and snapshots to files."""
