"""Answers that follow small changes in one large component, without freezing it again.

They equal those of `measures`, which answers whatever this folder declines, and is its oracle.
"""

from streamcrit.incremental.shortcuts import Shortcuts

__all__ = ["Shortcuts"]
