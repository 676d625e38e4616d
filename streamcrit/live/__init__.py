"""The evolving graph: names, links, the delta-tracking union-find and its integrals."""
