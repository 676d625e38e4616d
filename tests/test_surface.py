"""The public surface of releases 0.1.0 and 0.2.0, which programs rely on.

Anything may be added to the product. Nothing listed here may be dropped, renamed or moved, and no
new argument, option or field may be required. A release adds its own parts to these tables.
What the manual says may change is left out: the other members of `Engine`, and the page's `/api/`.
"""

import dataclasses
import inspect
import json
import pkgutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import click
import pytest
from prometheus_client.parser import text_string_to_metric_families

from streamcrit import Engine, Limits, RequestError, __version__
from streamcrit.protocol.events import EVENT_OPS
from streamcrit.protocol.ops import OPS
from streamcrit_client import Client, cli, replies
from streamcrit_daemon.main import streamcritd
from tests.client.web.running import LINKS, fetch, ups, web
from tests.support.daemon import Daemon, until

# Each package's `__all__`, and the module that defines each name.
EXPORTS = {
    "streamcrit": {
        "Engine": "streamcrit.engine",
        "Limits": "streamcrit.protocol",
        "RequestError": "streamcrit.errors",
        "__version__": "streamcrit",
    },
    "streamcrit_client": {
        "Client": "streamcrit_client.client",
        "ClientError": "streamcrit_client.errors",
        "IngestError": "streamcrit_client.errors",
        "KeyRefused": "streamcrit_client.errors",
        "NoDaemon": "streamcrit_client.errors",
        "RequestError": "streamcrit.errors",
        "Subscription": "streamcrit_client.subscription",
        "replies": "streamcrit_client",
    },
}
# A name without brackets is an attribute.
MEMBERS = {
    "streamcrit.warmup": ["warm_up()"],
    "streamcrit:Engine": [
        "__init__(self, limits=None, *, history_days=35, history_bytes=64 << 20)",
        "from_networkx(graph, limits=None)",
        "apply(self, events, now=None, *, match=False)",
        "answer(self, request, now=None)",
    ],
    "streamcrit:RequestError": [
        "__init__(self, code, message, field=None, index=None, limit=None)",
        "to_map(self)",
    ],
    "streamcrit_client:Client": [
        "__enter__(self)",
        "__exit__(self, *_)",
        "__init__(self, endpoint='tcp://127.0.0.1:5570', *, timeout=30.0, wait=3.0,"
        " server_key=None, key=None, batch_size=5000, on_wait=None)",
        "endpoint",
        "close(self)",
        "request(self, op, **fields)",
        "ingest(self, events, *, progress=None, match=False)",
        "resume(self)",
        "sync(self, source, links, *, t=None, allow_empty=False)",
        "reset_clock(self)",
        "status(self, *, at=None)",
        "reachable(self, u, v, *, at=None)",
        "changes(self, *, top=10, first=None, at=None)",
        "sources(self, *, top=100, at=None, timeout=None)",
        "integrals(self, *, top=10, nodes=None, order=None, start=None, end=None, at=None,"
        " timeout=None)",
        "topology(self, *, limit=None, around=None, at=None, timeout=None)",
        "lcc(self, *, p=None, samples=None, seed=None, top=10, objective=None, at=None,"
        " timeout=None)",
        "critical(self, k, *, method=None, centrality=None, seconds=None, objective=None,"
        " protected=None, alpha=None, p=None, prior=None, samples=None, seed=None, at=None,"
        " timeout=None)",
        "connectedness(self, *, samples=None, seed=None, prior=None, top=10, at=None,"
        " timeout=None)",
        "group(self, k, *, given=None, samples=None, seed=None, prior=None, members=False,"
        " at=None, timeout=None)",
        "centrality(self, centrality, *, top=10, alpha=None, p=None, prior=None, samples=None,"
        " seed=None, at=None, timeout=None)",
        "impact(self, *, nodes=None, links=None, roots=None, risks=None, add=None, check=None,"
        " at=None, timeout=None)",
        "contingencies(self, depth=None, *, of=None, objective=None, top=10, at=None,"
        " timeout=None)",
        "reinforce(self, k, *, candidates=None, max_km=None, objective=None, at=None,"
        " timeout=None)",
        "bridges(self, *, top=10, objective=None, at=None, timeout=None)",
        "cuts(self, *, top=10, objective=None, at=None, timeout=None)",
        "outages(self, *, top=10, at=None, timeout=None)",
        "exposed(self, *, top=10, at=None, timeout=None)",
        "incidents(self, *, start=None, end=None, top=10, at=None, timeout=None)",
        "availability(self, *, start=None, end=None, exclude=None, nodes=None, top=10, at=None,"
        " timeout=None)",
        "snapshot(self, *, timeout=None)",
        "subscribe(self)",
    ],
    "streamcrit_client:Subscription": [
        "__enter__(self)",
        "__exit__(self, *_)",
        "__iter__(self)",
        "__next__(self)",
        "receive(self, timeout=float('inf'))",
        "close(self)",
    ],
}
LIMITS = """frame_bytes events nodes links samples k seconds centrality_steps planning_steps
    analysis_seconds queued_analyses analysis_bytes cache_bytes producers sources observations
    connections queued_bytes unread_bytes"""

REPLY = "ok seq at"
REPLIES = {
    "Reply": REPLY,
    "Ingested": f"{REPLY} accepted doubts",
    "Synced": f"{REPLY} accepted up down",
    "ClockReset": f"{REPLY} seconds",
    "Status": f"""{REPLY} protocol version clock nodes links down_nodes down_links components
        largest pairs roots served weight served_weight reach_integral late stale future clock_ahead
        history_since daemon""",
    "Reachable": f"{REPLY} reachable",
    "Change": "number kind t u v parts nodes pairs first",
    "Changes": f"{REPLY} count changes",
    "Sources": f"{REPLY} sources disputed unmatched similar counts",
    "NodeIntegral": "node size integral mean since",
    "Integrals": f"{REPLY} nodes",
    "TopologyNode": "node up component size label pos root weight risks served",
    "TopologyLink": "u v key up risks",
    "Topology": f"{REPLY} nodes links total_nodes truncated",
    "Recomputed": "components nodes",
    "NodeScore": "node score",
    "NodeEstimate": "node score stderr",
    "Estimates": f"{REPLY} nodes recomputed warning",
    "Centrality": f"{REPLY} nodes warning",
    "Pick": "node pairs_after weight_after",
    "Critical": f"""{REPLY} nodes pairs_before pairs_after components largest mean_size
        weight_before weight_after recomputed warning""",
    "Site": "node gain size members",
    "Group": f"{REPLY} nodes score",
    "LostService": "weight_lost cut_off",
    "Impact": f"""{REPLY} pairs_before pairs_after components cut_off pieces piece_sizes service
        newly_exposed safe""",
    "Bridge": "u v key pairs_lost weight_lost",
    "Bridges": f"{REPLY} links",
    "Cut": "node pairs_lost weight_lost",
    "Cuts": f"{REPLY} count nodes",
    "Failure": "node u v key risk",
    "Cause": "node u v key risk restores",
    "Outage": "nodes weight since causes",
    "Outages": f"{REPLY} count outages labels",
    "ExposedNode": "node weight depends_on risk",
    "Exposed": f"{REPLY} count nodes",
    "Contingency": "failures loss extra",
    "Contingencies": f"{REPLY} depth objective count contingencies",
    "PickedLink": "u v exposure_after cost risks km",
    "Reinforcement": f"{REPLY} objective exposure_before links unplaced",
    "Exported": f"{REPLY} paths",
    "Notification": """kind stream seq at number nodes links components largest pairs count changes
        added removed state size weight since causes labels omitted missed""",
    "PeriodIntegrals": f"{REPLY} nodes from to reach_integral appeared returned vanished",
    "Incident": "start end event cause nodes weight",
    "Incidents": f"{REPLY} from to count incidents",
    "NodeAvailability": "node availability downtime",
    "Availability": f"{REPLY} from to availability excluded rootless nodes",
}

# In the tables of fields and options, ! marks what is required.
WRITES = {
    "ingest": "events! producer batch match",
    "sync": "source! links! t allow_empty",
    "reset_clock": "",
}
QUERIES = {
    "status": "at timeout",
    "reachable": "u! v! at timeout",
    "changes": "top first at timeout",
    "integrals": "top nodes order from to at timeout",
    "sources": "top at timeout",
    "topology": "limit around at timeout",
    "lcc": "p samples seed top objective at timeout",
    "critical": """k! method centrality seconds objective protected alpha p prior samples seed at
        timeout""",
    "connectedness": "samples seed prior top at timeout",
    "group": "k! given samples seed prior members at timeout",
    "centrality": "centrality! top alpha p prior samples seed at timeout",
    "impact": "nodes links roots risks add check at timeout",
    "contingencies": "depth of objective top at timeout",
    "reinforce": "k! candidates max_km objective at timeout",
    "bridges": "top objective at timeout",
    "cuts": "top objective at timeout",
    "outages": "top at timeout",
    "exposed": "top at timeout",
    "incidents": "from to top at timeout",
    "availability": "from to exclude nodes top at timeout",
    "snapshot": "timeout",
}
EVENTS = {
    "up": "u! v! key t p ttl risks",
    "down": "u! v! key t",
    "node_up": "u! t label pos root weight risks",
    "describe": "u! v key p t label pos root weight risks",
    "node_down": "u! t",
    "remove": "u! v key t",
    "tick": "t!",
}
EVIDENCE = "neighbor port alert adjacency bgp topology inventory"
REPORT = json.loads("""{
    "op": "report", "source": "s", "kind": "log", "evidence": "port", "protocol": "ospf", "t": 2,
    "full": true, "observer": "a", "every": 30, "ttl": 90, "rejected": 1, "forget": false,
    "observations": [{
        "u": "a", "v": "b", "u_port": "1", "v_port": "2", "key": "k", "id": "i", "state": "lost",
        "u_address": "192.0.2.1", "v_address": "192.0.2.2", "protocol": "ospf", "process": "1",
        "evidence": "adjacency", "t": 2, "since": 1, "guess": true, "risks": ["duct"],
        "transit": false
    }]
}""")
CENTRALITIES = """degree closeness betweenness eigenvector pagerank authority subgraph alpha lcc
    connectedness"""
FIELD_VALUES = {
    ("integrals", "order"): "desc asc",
    ("critical", "method"): "greedy search ecnd rank",
    ("critical", "centrality"): CENTRALITIES,
    ("centrality", "centrality"): CENTRALITIES,
    ("lcc", "p"): "observed",
    **{
        (op, "objective"): "pairs service"
        for op in ("lcc", "critical", "contingencies", "reinforce", "bridges", "cuts")
    },
}

SCRIPTS = {"streamcrit": "streamcrit_client.cli:main", "streamcritd": "streamcrit_daemon.main:main"}
CONNECTING = "--connect --server-key --key"
READING = """--format --ttl --columns --header --no-header --separator --encoding --sheet
    --time-format --timezone --aliases --node --labels --root --skip-bad"""
# A query command takes these, and an option for each field of its op.
QUERYING = f"--json --file --to {CONNECTING} {READING}"
# ARGUMENT is a positional one.
COMMANDS = {
    "streamcrit": "--version",
    "streamcritd": """--bind --publish --data --clock --config --snapshot-every --snapshot-dir
        --snapshot-keep --snapshot-format --fsync --no-fsync --checkpoint-events --limit --key
        --clients --readers --insecure --scheduler --backup --history-days --history-size
        --version""",
    "demo": "--web",
    "diff": "ARGUMENT1! ARGUMENT2! --top --nodes --order --json",
    "feed": f"""ARGUMENT1 {CONNECTING} {READING} --dry-run --every --source --follow --listen
        --token-file --command --lldpcli --ca-file --query --site --tag --root-role --root-tag
        --weight-field""",
    "describe": f"""ARGUMENT1 {CONNECTING} --link --root --no-root --weight --risks --label --pos
        --p --create --json""",
    "reset-clock": f"{CONNECTING} --json",
    "keygen": "ARGUMENT1!",
    "report": f"ARGUMENT1! --output -o {READING}",
    "watch": f"{CONNECTING} --json",
    "web": f"{CONNECTING} --listen --allow-host",
    "availability": "--csv",
    "changes": "--no-first",
    "sources": "--forget",
    "contingencies": "--scheduler",
    "snapshot": "--output --scheduler",
    **dict.fromkeys(["lcc", "critical", "connectedness", "group", "centrality"], "--scheduler"),
}
FILE_FORMATS = """csv edgelist xlsx jsonl node-link gml graphml dimacs adjacency netjson meshviewer
    lldp dot pajek matrix matrix-market ospf isis syslog alertmanager netbox prometheus
    traps neighbors"""
OPTION_VALUES = {
    ("streamcritd", "--clock"): "wall event",
    ("streamcritd", "--snapshot-format"): "json csv graphml",
    ("status", "--format"): FILE_FORMATS,
    ("feed", "--format"): FILE_FORMATS,
    ("feed", "--time-format"): "s ms us ns days dmy mdy ymd",
}
ENVIRONMENT = {
    "--connect": "STREAMCRIT_CONNECT",
    "--server-key": "STREAMCRIT_SERVER_KEY",
    "--key": "STREAMCRIT_KEY",
}

ROUTES = "/ /metrics /healthz"
METRICS = """up nodes links down_nodes down_links components largest_component_nodes
    connected_pairs reachability_ratio reach_integral_total events_total late_events_total
    stale_events_total clock_timestamp_seconds ranking_duration_seconds ranking_lag_seconds
    critical_node_pairs_lost{node,rank} node_lcc{node} batches_total duplicate_batches_total
    errors_total{code} analysis_seconds_count{op} analysis_seconds_sum{op} analyses_running
    cache_bytes store_bytes store_failing store_failures_total checkpoints_total
    last_checkpoint_timestamp_seconds snapshots_total snapshot_failing snapshot_failures_total
    last_snapshot_timestamp_seconds start_timestamp_seconds roots served_nodes weight served_weight
    outages outage_nodes{cause} outage_weight{cause} outage_start_timestamp_seconds{cause}
    unserved_node{cause,node} sources_known quiet_sources disputed_links unmatched_reports
    similar_names unmatched_ports source_quiet{kind,source} source_rejected_total{kind,source}
    source_heard_timestamp_seconds{kind,source} future_events_total clock_ahead_seconds
    analyses_waiting connections{socket} refused_connections_total{socket} history_bytes
    history_max_bytes history_start_timestamp_seconds"""


def assert_kept(released, present, required):
    """All that `released` names is present, and nothing is required that was not."""
    words = released.split()
    assert not {word.rstrip("!") for word in words} - set(present)
    assert not set(required) - {word[:-1] for word in words if word.endswith("!")}


def parameters_of(name):
    """A command's parameters, by each of their spellings."""
    roots = {"streamcrit": cli.streamcrit, "streamcritd": streamcritd}
    context = click.Context(cli.streamcrit)
    assert name in roots or name in cli.streamcrit.list_commands(context)
    found = (roots.get(name) or cli.streamcrit.get_command(context, name)).params
    arguments = [each for each in found if isinstance(each, click.Argument)]
    options = [each for each in found if isinstance(each, click.Option)]
    return {f"ARGUMENT{n}": each for n, each in enumerate(arguments, 1)} | {
        flag: each for each in options for flag in each.opts + each.secondary_opts
    }


@pytest.mark.parametrize("package", EXPORTS)
def test_names_stay_in_their_packages_and_modules(package):
    exported = import_module(package)
    for name, home in EXPORTS[package].items():
        assert name in exported.__all__
        assert getattr(exported, name) is getattr(import_module(home), name)


def test_errors_are_caught_as_before():
    errors = import_module("streamcrit_client")
    assert issubclass(errors.IngestError, RequestError)
    assert issubclass(errors.NoDaemon, errors.ClientError)
    assert issubclass(errors.KeyRefused, errors.ClientError)
    assert hasattr(errors.IngestError, "applied") and hasattr(errors.ClientError, "applied")
    error = RequestError("busy", "wait", "events", 3)
    assert (error.code, error.message, error.field, error.index) == ("busy", "wait", "events", 3)


@pytest.mark.parametrize(
    ("owner", "member"),
    [
        pytest.param(owner, member, id=f"{owner}.{member.partition('(')[0]}")
        for owner, members in MEMBERS.items()
        for member in members
    ],
)
def test_a_call_that_worked_still_works(owner, member):
    name, callable_, arguments = member.partition("(")
    found = getattr(pkgutil.resolve_name(owner), name)
    if not callable_:
        return
    old = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    new = inspect.signature(found).parameters
    for place, was in enumerate(old.values()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert was.kind in [each.kind for each in new.values()]
            continue
        now = new[was.name]
        assert now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
        assert was.kind == was.KEYWORD_ONLY or list(new).index(was.name) == place
        assert was.default in (was.empty, now.default)
    for added in (new[each] for each in new.keys() - old.keys()):
        variadic = added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)
        assert variadic or added.default is not added.empty


def test_limits_keep_their_names():
    given = dict.fromkeys(LIMITS.split(), 7)
    assert given.items() <= dataclasses.asdict(Limits(**given)).items()


@pytest.mark.parametrize("name", REPLIES)
def test_replies_keep_their_keys(name):
    assert_kept(REPLIES[name], getattr(replies, name).__annotations__, ())


@pytest.mark.parametrize("op", WRITES | QUERIES)
def test_ops_keep_their_fields(op):
    fields = OPS[op].fields
    assert_kept((WRITES | QUERIES)[op], fields, [name for name in fields if fields[name].required])


@pytest.mark.parametrize(("op", "field"), FIELD_VALUES)
def test_fields_keep_their_values(op, field):
    for value in FIELD_VALUES[op, field].split():
        assert OPS[op].fields[field].check(value) == value


@pytest.mark.parametrize("op", EVENTS)
def test_events_keep_their_fields(op):
    needed, optional = EVENT_OPS[op]
    assert_kept(EVENTS[op], (*needed, *optional), needed)


@pytest.mark.parametrize("evidence", EVIDENCE.split())
def test_reports_keep_their_fields(evidence):
    engine, seen = Engine(), {"u": "c", "v": "d", "evidence": evidence}
    engine.apply([REPORT | {"observations": [seen], "rejected": 0}, REPORT])
    engine.apply([{"op": "report", "source": "s", "error": "no route"}])
    assert engine.answer({"op": "sources"})["sources"][0]["rejected"] == 1


@pytest.mark.parametrize("module", ["streamcrit_client.cli", "streamcrit_daemon"])
def test_both_commands_run_as_modules(module):
    assert __version__ in subprocess.check_output(
        [sys.executable, "-m", module, "--version"], text=True
    )


def test_both_commands_are_installed():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    for name, entry in SCRIPTS.items():
        assert project["scripts"][name] == entry and callable(pkgutil.resolve_name(entry))


@pytest.mark.parametrize("name", COMMANDS | QUERIES)
def test_commands_keep_their_options(name):
    released, found = COMMANDS.get(name, ""), parameters_of(name)
    if name in QUERIES:
        fields = QUERIES[name].replace("_", "-").split()
        released += "".join(f" --{field}" for field in fields) + f" {QUERYING}"
    assert_kept(released, found, [flag for flag in found if found[flag].required])
    if "--connect" in released:
        assert {flag: found[flag].envvar for flag in ENVIRONMENT} == ENVIRONMENT


@pytest.mark.parametrize(("name", "flag"), OPTION_VALUES)
def test_options_keep_their_values(name, flag):
    option = parameters_of(name)[flag]
    for value in OPTION_VALUES[name, flag].split():
        assert option.type.convert(value, option, None) == value


def test_routes_and_metrics(tmp_path):
    def missing_metrics():
        families = text_string_to_metric_families(fetch(url, "/metrics")[1])
        samples = [sample for family in families for sample in family.samples]
        found = {f"{x.name}{{{','.join(sorted(x.labels))}}}".removesuffix("{}") for x in samples}
        return {f"streamcrit_{name}" for name in METRICS.split()} - found

    with (
        Daemon("--data", tmp_path, "--checkpoint-events", "1") as daemon,
        Client(daemon.endpoint, wait=30) as client,
    ):
        # Some metrics appear only after the first checkpoint, export or error.
        client.ingest(ups(LINKS))
        root, lone = {"op": "describe", "u": "a", "root": True}, {"op": "node_up", "u": "lone"}
        client.ingest([root, lone, REPORT])
        client.cuts()
        client.snapshot()
        with pytest.raises(RequestError):
            client.reachable("a", "nowhere")
        until(lambda: client.status()["daemon"]["store"]["checkpoints"])
        with web(daemon.endpoint) as (_, url):
            for late in ("ranking_duration_seconds", "unserved_node", "source_quiet"):
                until(lambda late=late: f"streamcrit_{late}" in fetch(url, "/metrics")[1])
            assert not missing_metrics()
            for route in ROUTES.split():
                assert fetch(url, route)[0] == 200, route
