"""Short ways to write and compare events."""


def up(u, v, **more):
    return {"op": "up", "u": u, "v": v, **more}


def down(u, v, **more):
    return {"op": "down", "u": u, "v": v, **more}


def node(u, **more):
    return {"op": "node_up", "u": u, **more}


def describe(u, **more):
    return {"op": "describe", "u": u, **more}


def graph_of(events):
    """The nodes that events mention, and the links that they leave up."""
    nodes, links = set(), set()
    for event in (each for given in events for each in _flat(given)):
        nodes |= {event[end] for end in "uv" if end in event}
        if "v" in event and event["op"] != "describe" and event["u"] != event["v"]:
            link = (*sorted((event["u"], event["v"])), event.get("key", ""))
            (links.add if event["op"] == "up" else links.discard)(link)
    return nodes, links


def observations(events):
    return [each for event in events for each in event.get("observations", ())]


def _flat(event):
    """Each observation of a report as an event, with a key that tells it from the others."""
    if event["op"] != "report":
        return [event]
    return [
        {"op": each.get("state", "up"), "key": each.get("id", "")} | each
        for each in event["observations"]
    ]
