import pytest

from streamcrit.formats.read import FormatError, ReadOptions, read_events


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    """The events of a file with this content, and with a name that says nothing."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        batches = read_events(path, ReadOptions(warn=notes.append, **options))
        return [event for batch in batches for event in batch]

    return read


@pytest.fixture
def refusal(read):
    """The error that a file with this content gives."""

    def refusal(content, **options):
        with pytest.raises(FormatError) as caught:
            read(content, **options)
        return caught.value

    return refusal


@pytest.fixture
def small_chunks(monkeypatch):
    """A few thousand rows take the path of a large file."""
    monkeypatch.setattr("streamcrit.formats.spool.RUN_EVENTS", 500)
    monkeypatch.setattr("streamcrit.formats.repeats.RUN_LINKS", 500)
    monkeypatch.setattr("streamcrit.formats.spool.BATCH_EVENTS", 500)
    monkeypatch.setattr("streamcrit.formats.text.source.CHUNK_BYTES", 1 << 12)
    monkeypatch.setattr("streamcrit.formats.detect._HEAD_CHARS", 1 << 14)
