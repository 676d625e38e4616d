"""Compiling kernels at the first start, and working without them meanwhile."""
