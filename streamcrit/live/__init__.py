"""The evolving graph: names, links, the delta-tracking union-find and its integrals.

`graph.LiveGraph` is the way in. Below it are kernels over the arrays of `tables`, each module
importing only those after it: events, lookahead, hubs, wiring, loose, pieces, records, integrals,
index, heap.
"""
