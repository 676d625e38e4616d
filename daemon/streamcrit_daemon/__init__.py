"""The streamcrit daemon. Its interface is the `streamcritd` command; the modules are internal."""
