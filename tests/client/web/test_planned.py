"""Planned work in the metrics, and what the shipped rules make of it."""

import json
import shutil
import subprocess
import time

import pytest

from tests.client.web.running import ups
from tests.client.web.test_one_page import ROOT, samples
from tests.client.web.test_routes import RULES, served
from tests.support.daemon import until


def test_metrics_follow_a_window_to_its_end_without_an_event(client):
    client.ingest([*ups([("gw", "a"), ("a", "b"), ("gw", "c")]), ROOT])
    start = time.time()
    client.add_maintenance("work", start, start + 600, nodes=["a"])
    client.ingest({"op": "node_down", "u": name} for name in "ac")
    with served(client.endpoint) as url:

        def read(name, label):
            return {each.labels[label]: each.value for each in samples(url, f"streamcrit_{name}")}

        assert until(lambda: read("outage_planned", "cause")) == {"node a": 1, "node c": 0}
        assert until(lambda: read("planned_node", "node")) == {"a": 1, "b": 1}
        client.add_maintenance("work", start, time.time() + 2.5, nodes=["a"])
        until(lambda: read("outage_planned", "cause") == {"node a": 0, "node c": 0})
        assert not read("planned_node", "node")


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not on PATH")
def test_the_rules_hold_back_what_is_planned_until_the_window_ends(tmp_path):
    always, in_window = "1x30", "1x10 stale"
    series = {
        'outage_nodes{cause="node a"}': always,
        'outage_planned{cause="node a"}': "1x10 0x19",
        'unserved_node{node="a",cause="node a"}': always,
        'planned_node{node="a"}': in_window,
        'planned_node{node="b"}': in_window,
        'unexplained_node{node="b",reason="silent"}': always,
        'unexplained_node{node="c",reason="silent"}': always,
        "components": "1 2x29",
        "reachability_ratio": "0.5x30",
    }
    always_firing = {("NodeInOutage", "a"): 1, ("NodeUnexplained", "c"): 1}
    overdue = (
        ("Outage", ""),
        ("NetworkSplit", ""),
        ("ReachabilityLow", ""),
        ("NodeUnexplained", "b"),
    )
    expected = {
        "9m": always_firing | {("NodeInOutage", "b"): 1},
        "20m": always_firing | dict.fromkeys(overdue, 1),
    }
    test = {
        "input_series": [{"series": f"streamcrit_{k}", "values": v} for k, v in series.items()],
        "promql_expr_test": [
            {
                "expr": 'count by (alertname, node) (ALERTS{alertstate="firing"})',
                "eval_time": when,
                "exp_samples": [
                    {
                        "labels": f'{{alertname="{name}"' + f',node="{node}"' * bool(node) + "}",
                        "value": count,
                    }
                    for (name, node), count in firing.items()
                ],
            }
            for when, firing in expected.items()
        ],
    }
    path = tmp_path / "test.yml"
    path.write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test | {"interval": "1m"}]}))
    subprocess.run(["promtool", "test", "rules", path], check=True)
