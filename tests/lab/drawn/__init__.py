"""The lab of the worlds that `tests.worlds` draws from a seed."""
