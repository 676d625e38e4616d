"""A daemon that is older than its client, in the words that the releases use."""

import pytest

from streamcrit import RequestError, __version__
from streamcrit_client import Client
from streamcrit_client.connection.versions import version_warning
from tests.client.stub import Stub, refusal

UP = {"op": "up", "u": "a", "v": "b"}


def report(**fields):
    said = {"u": "a", "v": "b", "evidence": "neighbor", **fields}
    return {"op": "report", "source": "s", "observations": [said]}


@pytest.mark.parametrize(
    ("message", "op", "fields", "is_old"),
    [
        ("op must be one of ingest, sync, got 'outages'", "outages", {}, True),
        ("op must be one of ingest, sync, got 'outage'", "outage", {}, False),
        ("impact has no field 'allow_exposed'", "impact", {"allow_exposed": True}, True),
        ("impact has no field 'allow'", "impact", {"allow": True}, False),
        ("event 0: op must be one of up, down", "ingest", {"events": [report()]}, True),
        ("event 0: up has no field 'risks'", "ingest", {"events": [UP | {"risks": ["r"]}]}, True),
        ("event 0: up has no field 'risk'", "ingest", {"events": [UP | {"risk": "r"}]}, False),
        ("outages needs a root", "outages", {}, False),
    ],
)
def test_a_refusal_advises_an_upgrade_only_for_what_this_version_knows(message, op, fields, is_old):
    with (
        Stub(lambda request: refusal("bad_request", message)) as stub,
        Client(stub.endpoint) as client,
        pytest.raises(RequestError, match=message) as refused,
    ):
        client.request(op, **fields)
    assert ("upgrade the daemon" in str(refused.value)) == is_old


@pytest.mark.parametrize(("field", "is_old"), [("guess", True), ("gues", False)])
def test_so_does_an_observation_that_is_left_out(field, is_old):
    doubts = [f"left out as malformed: observation 0: has no field '{field}'"]
    with Stub(lambda request: {"doubts": doubts}) as stub, Client(stub.endpoint) as client:
        [doubt] = client.ingest([report(**{field: True})])["doubts"]
    assert ("upgrade the daemon" in doubt) == is_old


def test_versions_are_compared_as_numbers():
    assert "version 0.1.0" in version_warning({})
    assert version_warning({"version": __version__}) is None
    assert version_warning({"version": "0.100.0"}) is None
