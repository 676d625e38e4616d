"""Who has lost the roots and why, and who is one failure away from it."""
