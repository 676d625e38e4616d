"""The Python client for a streamcrit daemon."""
