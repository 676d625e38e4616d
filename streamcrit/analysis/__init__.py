"""The measures, one a file, each a pure function of frozen components."""
