import pytest

from streamcrit.engine.history import history, incidents


@pytest.fixture
def small_pieces(monkeypatch):
    """Blocks and segments of a few events, so that a short stream has many of both."""
    monkeypatch.setattr(history, "_BLOCK_EVENTS", 12)
    monkeypatch.setattr(history, "_BLOCK_BATCHES", 4)
    monkeypatch.setattr(history, "_SEGMENT_EVENTS", 50)
    monkeypatch.setattr(incidents, "_ROWS_AT_A_TIME", 20)
