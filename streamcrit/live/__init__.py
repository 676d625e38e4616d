"""The evolving graph: names, links, the delta-tracking union-find and its integrals.

`graph.LiveGraph` is the way in. Below it are kernels over the arrays of `arrays`, each module
importing only those after it: apply, lookahead, attributes, transitions, flapping, union_find,
service, records, integrals, index, heap. docs/architecture.md defines fragment, flapping link, rank
and anchor.
"""
