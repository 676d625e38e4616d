"""Maintenance windows: planned work, and the nodes that it hits.

Windows are kept beside the graph. Whom one hits is settled once, by the graph just before its
start, and is then stored with it. So it holds however the graph changes, and outlasts the history.

admission   checks a window's names against the graph
schedule    keeps the windows, and settles each at its start
hits        works out whom a window hits, by asking `impact`
calendar    the windows as they were known at one time, for any thread to read
listing     the query `maintenance`, with the conflicts
marks       `planned`, in the replies of `outages` and `incidents`
"""
