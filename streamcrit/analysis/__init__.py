"""The measures, one a file, each a pure function of frozen components.

A measure's module is named after its op and has `answer(request, graph, work)`, which returns the
op's own reply fields as plain Python values.
"""
