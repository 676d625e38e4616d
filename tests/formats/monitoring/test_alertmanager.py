import json

import pytest

from streamcrit.formats.monitoring.alertmanager import parse_labels
from tests.formats.events import observations

CABLES = "source,source_port,target,target_port\na,Gi1,b,Gi7\na,Gi2,b,Gi8\nb,Gi1,c,Gi1"
PORTS = {"u_port": "source_port", "v_port": "target_port"}


def alert(status, start="2025-01-01T00:00:00.123456789Z", **labels):
    return {"alerts": [{"status": status, "labels": labels, "startsAt": start}]}


def test_a_link_is_up_once_the_alerts_of_both_ends_are_resolved(network):
    labels = parse_labels("u=instance,v=peer,node=instance")
    ends = {"instance": "a", "peer": "b"}, {"instance": "b", "peer": "a"}
    for status, end, state in (
        ("firing", 0, "down"),
        ("firing", 1, "down"),
        ("resolved", 0, "down"),
        ("resolved", 1, "up"),
    ):
        assert network.feed(alert(status, **ends[end]), labels=labels).links == [f"a b {state}"]
    assert not network.feed(alert("firing", instance="a"), labels=labels).nodes["a"]["up"]


@pytest.mark.parametrize(
    "labels",
    [
        {"source": "a", "source_port": "GigabitEthernet2"},
        {"node": "a", "source_port": "Gi2"},
        {"target": "b", "target_port": "Gi8"},
        {"source": "b", "target": "a", "source_port": "Gi8"},
    ],
)
def test_one_end_s_port_is_enough(network, labels):
    rows = network.feed(CABLES, columns=PORTS).feed(alert("firing", **labels)).ask("topology")
    assert [row["key"] for row in rows["links"] if not row["up"]] == ["Gi2|Gi8"]
    assert len(rows["links"]) == 3 and all(row["up"] for row in rows["nodes"])


def test_a_peer_s_late_repeat_is_no_new_outage(network):
    link = {"source": "a", "target": "b"}
    network.feed(*(alert(status, **link) for status in ("firing", "resolved", "firing")))
    assert network.links == ["a b up"]
    assert network.feed(alert("firing", "2025-01-02T00:00:00Z", **link)).links == ["a b down"]


def test_the_api_s_list_resolves_what_it_lacks(network, read):
    ab, bc = {"source": "a", "target": "b"}, {"source": "b", "target": "c"}
    listed = [
        {"labels": labels, "fingerprint": "1", "startsAt": "2025-01-01T00:00:00.123Z"}
        for labels in (ab, {"alertname": "Watchdog"})
    ]
    network.feed(alert("firing", **ab), alert("firing", **bc)).feed(listed)
    assert network.links == ["a b down", "b c up"]
    polled, notified = (read(json.dumps(each)) for each in (listed, alert("firing", **ab)))
    assert observations(polled) == observations(notified) and "rejected" not in polled[0]


def test_a_rule_that_grafana_cannot_evaluate_is_no_failure(network):
    link = {"source": "a", "target": "b"}
    unsure = alert("firing", **link)
    unsure["alerts"][0]["annotations"] = {"grafana_state_reason": "NoData"}
    names = ("DatasourceNoData", "DatasourceError")
    network.feed("a b").feed(unsure, *(alert("firing", alertname=name, **link) for name in names))
    assert network.links == ["a b up"]


def test_half_a_link_takes_no_node_down(read, notes):
    [report] = read(json.dumps(alert("firing", source="a", node="a")))
    assert (report["observations"], report["rejected"]) == ([], 1)
    assert "needs the labels source and target" in notes[0]
