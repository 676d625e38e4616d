import json

import pytest

from streamcrit.formats.monitoring.scrapes import silent_targets

CABLES = "device_a,port_a,device_b,port_b", "a,Gi0/1,b,Gi0/1", "a,Gi0/2,b,Gi0/2", "b,Gi0/3,c,eth0"


def series(value, instance="a", **labels):
    return {"metric": {"instance": instance, **labels}, "value": [1700000000.5, str(value)]}


def answer(*result, kind="vector"):
    return {"status": "success", "data": {"resultType": kind, "result": result}}


@pytest.fixture
def ports(read):
    def ports(*result, **options):
        [report] = read(json.dumps(answer(*result)), **options)
        return [(each["u"], each["u_port"], each["state"]) for each in report["observations"]]

    return ports


def test_unknown_and_dormant_say_nothing_of_a_port(ports):
    said = ports(*(series(value, ifName=f"p{value}") for value in range(8)))
    states = {int(port[1]): state for _, port, state in said}
    assert states == {1: "up"} | dict.fromkeys([0, 2, 3, 6, 7], "down")


def test_states_as_labels(ports):
    states = {"up": 0, "down": 0, "lowerLayerDown": 1}
    result = (series(value, ifName="p", ifOperStatus=state) for state, value in states.items())
    assert ports(*result) == [("a", "p", "down")]


@pytest.mark.parametrize(
    ("instance", "node"),
    [
        ("sw1.example.net:161", "sw1.example.net"),
        ("tcp://192.0.2.1:1161", "192.0.2.1"),
        ("[2001:db8::1]:161", "2001:db8::1"),
        ("2001:db8::1", "2001:db8::1"),
    ],
)
def test_a_target_names_its_node(ports, instance, node):
    assert ports(series(1, instance, ifName="", ifDescr="p")) == [(node, "p", "up")]


def test_other_labels(ports, refusal):
    result = series(0, host="h:1", device="eth0", ifName="x")
    assert ports(result, labels={"u": "host", "u_port": "device"}) == [("h:1", "eth0", "down")]
    assert "not v" in str(refusal(json.dumps(answer(result)), labels={"v": "peer"}))


def test_series_that_make_no_sense_are_counted(read, notes):
    odd = [series(2, ifIndex="3"), series("NaN", ifName="q"), series(1e9, ifName="r")]
    twice = [series(1, ifName="s", job="x"), series(2, ifName="s", job="y")]
    [report] = read(json.dumps(answer(series(1, ifName="p"), *odd, *twice)))
    assert report["rejected"] == 4 and [each["u_port"] for each in report["observations"]] == ["p"]
    assert "no label ifName or ifDescr" in notes[0] and "'a' 's' disagree" in notes[3]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (answer(), "finds no series"),
        (answer(series(1, ifIndex="1")), "no series gives"),
        (answer(kind="matrix"), "instant vector"),
        ({"status": "error", "error": "too many samples"}, "too many samples"),
        ([], "no answer of Prometheus"),
    ],
)
def test_answers_that_say_nothing(refusal, document, cause):
    assert cause in str(refusal(json.dumps(document), format="prometheus"))


def test_one_end_is_enough_and_a_missing_series_changes_nothing(network):
    network.feed(*CABLES)
    first, second = series(1, ifName="Gi0/1"), series(7, ifDescr="GigabitEthernet0/2")
    network.feed(answer(first, second, series(1, "c:161", ifName="eth0")))
    assert network.links == ["a b down", "a b up", "b c up"]
    assert network.feed(answer(first)).links == ["a b down", "a b up", "b c up"]
    network.feed(answer(first, series(1, ifName="Gi0/2"), series(2, ifName="Gi0/1.100")))
    assert network.links == ["a b up", "a b up", "b c up"]


def scrape(value, instance, job="snmp", metric="up"):
    return series(value, instance, job=job, __name__=metric)


@pytest.mark.parametrize(
    ("result", "states"),
    [
        ([scrape(1, "a:161"), scrape(0, "b")], {"a": "up", "b": "down"}),
        ([scrape(0, "a"), scrape(0, "b"), scrape(1, "c", "node")], {"c": "up"}),
        ([scrape(1, "a"), scrape(0, "a", metric="probe_success")], {"a": "down"}),
        ([scrape(1, "a"), scrape(0, "a", "icmp", "probe_success")], {"a": "up"}),
    ],
)
def test_scrapes_and_probes_are_answers(read, result, states):
    [report] = read(json.dumps(answer(*result)))
    assert report["full"] and {each["evidence"] for each in report["observations"]} == {"answer"}
    assert {each["u"]: each["state"] for each in report["observations"]} == states


@pytest.mark.parametrize(
    ("url", "error", "silent"),
    [
        ("a:9100/metrics", "context deadline exceeded", True),
        ("a:9100/metrics", "connect: no route to host", True),
        ("a:9100/metrics", "connect: connection refused", False),
        ("a:9100/metrics", "server returned HTTP status 500 Internal Server Error", False),
        ("lone/snmp?target=a", "server returned HTTP status 500 Internal Server Error", True),
        ("lone/snmp?target=a", "server returned HTTP status 400 Bad Request", False),
        ("lone/snmp?target=a", "context deadline exceeded", False),
        ("busy/snmp?target=a", "context deadline exceeded", True),
        ("lone/snmp?target=a", "connect: connection refused", False),
    ],
)
def test_a_failed_exporter_is_no_silent_device(url, error, silent):
    labels = {"job": "j", "instance": "a"}
    failed = {"scrapeUrl": f"http://{url}", "health": "down", "lastError": error, "labels": labels}
    working = {"scrapeUrl": "http://busy/snmp?target=b", "health": "up"}
    assert silent_targets([failed, working]) == {("j", "a"): silent}
