"""The live page, the metrics and the report: read-only views of a graph."""
