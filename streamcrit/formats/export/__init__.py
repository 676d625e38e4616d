"""Snapshots, written as files."""
