"""What users can ask: a file or a folder for each measure.

A measure is a pure function of frozen components, which returns its op's own reply fields as plain
Python values. Its row in `protocol.ops.OPS` names it.
"""
