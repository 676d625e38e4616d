"""Each row of `OPS` has what the architecture asks of an op, and names code that exists."""

import inspect

import pytest

from streamcrit.protocol.ops import OPS, code
from streamcrit_client import Client
from streamcrit_client.cli import QUERIES
from streamcrit_client.cli.views import TABLES


@pytest.mark.parametrize("name", QUERIES)
def test_a_query_has_its_code_its_group_and_its_table(name):
    op = OPS[name]
    assert op.group and name in TABLES
    assert op.answer or op.period or op.writes_files
    assert bool(op.period) == ("from" in op.fields) == ("to" in op.fields)
    assert all(callable(code(each)) for each in (op.answer, op.period, op.memory) if each)


@pytest.mark.parametrize("name", QUERIES)
def test_a_method_of_the_client_sends_the_fields_of_its_op(name, monkeypatch):
    monkeypatch.setattr(Client, "request", lambda self, op, **fields: (op, fields))
    with Client() as client:
        method = getattr(client, name)
        arguments = {each: each for each in inspect.signature(method).parameters}
        op, sent = method(**arguments)
    spelled = {"from": "start", "to": "end"}
    expected = {field: spelled.get(field, field) for field in OPS[name].fields}
    if OPS[name].kind == "read":
        del expected["timeout"]
    assert (op, sent) == (name, expected)
