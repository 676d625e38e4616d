"""The one way in: writes, queries and checkpoints."""

from streamcrit.engine.engine import Engine

__all__ = ["Engine"]
