"""Our objective values beside the papers' tables. Nothing is timed.

Run alone, it prints the two tables of docs/papers.md.
"""

from collections.abc import Iterable

from benchmarks.harness import Row, cnp_graph, data_file, up_events
from streamcrit.engine import Engine
from streamcrit.formats.read import read_events

# Ventresca and Aleman, Tables 3 and 4: k, and the pairs that their greedy leaves.
GREEDY_TABLE = {
    "BarabasiAlbert_n500m1": (50, 199),
    "BarabasiAlbert_n1000m1": (75, 559),
    "BarabasiAlbert_n2500m1": (100, 3_726),
    "BarabasiAlbert_n5000m1": (150, 10_216),
    "ErdosRenyi_n235": (50, 3_011),
    "ErdosRenyi_n466": (80, 28_994),
    "ErdosRenyi_n941": (140, 116_135),
    "ErdosRenyi_n2344": (200, 1_395_584),
    "ForestFire_n250": (50, 217),
    "ForestFire_n500": (110, 293),
    "ForestFire_n1000": (150, 1_414),
    "ForestFire_n2000": (200, 5_002),
    "WattsStrogatz_n250": (70, 16_110),
    "WattsStrogatz_n500": (125, 69_751),
    "WattsStrogatz_n1000": (200, 319_600),
    "WattsStrogatz_n1500": (265, 761_995),
    "powergrid": (494, 22_182),
    "OClinks": (190, 637_936),
    "facebook": (404, 2_717_347),
    "grqc": (524, 224_010),
    "condmat": (2313, 58_796_393),
}

# Ajam and Seyedaghaee, Table 3: the components that rank and ECND leave on each of these graphs.
CLASSICS = ("karate", "dolphins", "polbooks", "adjnoun", "netscience", "power")
ECND_TABLE = {
    "degree": ((17, 19), (17, 17), (16, 16), (21, 21), (580, 680), (1938, 2409)),
    "closeness": ((15, 16), (3, 3), (8, 10), (12, 12), (398, 677), (369, 1838)),
    "betweenness": ((14, 17), (12, 15), (10, 10), (21, 23), (571, 689), (1386, 2142)),
    "eigenvector": ((15, 19), (11, 13), (4, 14), (13, 13), (446, 610), (86, 1395)),
    "pagerank": ((17, 19), (17, 18), (19, 19), (21, 22), (653, 678), (2222, 2459)),
    "authority": ((15, 19), (11, 13), (4, 14), (13, 13), (404, 655), (253, 2194)),
    "subgraph": ((15, 19), (11, 15), (11, 16), (13, 13), (490, 680), (1638, 2299)),
    "alpha": ((5, 5), (2, 3), (3, 5), (1, 9), (309, 562), (533, 1507)),
}


def run() -> list[Row]:
    return [
        Row(
            f"Pairs that greedy leaves on {name}, k = {k}",
            f"{ours:,}",
            "Ventresca and Aleman",
            f"{theirs:,}",
            f"{ours / theirs:.3f}",
        )
        for name, (k, theirs) in GREEDY_TABLE.items()
        for ours in [pairs_left(name)]
    ]


def pairs_left(name: str, **options: object) -> int:
    engine = Engine()
    engine.apply(up_events(cnp_graph(name)[1]))
    return engine.answer({"op": "critical", "k": GREEDY_TABLE[name][0], **options})["pairs_after"]


def classic_engine(name: str) -> Engine:
    engine = Engine()
    for events in read_events(data_file(f"classic/{name}.gml")):
        engine.apply(events)
    return engine


def components_left(engine: Engine, centrality: str) -> tuple[int, ...]:
    """By rank and by ECND, once 30% of the nodes are gone."""
    k = round(0.3 * engine.answer({"op": "status"})["nodes"])
    request = {"op": "critical", "k": k, "centrality": centrality}
    return tuple(engine.answer(request | {"method": way})["components"] for way in ("rank", "ecnd"))


def _print_greedy() -> None:
    _print_head(["Graph", "k", "Paper", "`greedy`", "Ratio", "`search`, 0 seconds"])
    for name, (k, theirs) in GREEDY_TABLE.items():
        ours, built = pairs_left(name), pairs_left(name, method="search", seconds=0)
        _print_row([name, str(k), f"{theirs:,}", f"{ours:,}", f"{ours / theirs:.3f}", f"{built:,}"])


def _print_ecnd() -> None:
    engines = [classic_engine(name) for name in CLASSICS]
    _print_head(["Centrality", *CLASSICS])
    for centrality, published in ECND_TABLE.items():
        found = (components_left(engine, centrality) for engine in engines)
        _print_row([f"`{centrality}`", *map(_cell, found, published)])


def _cell(ours: tuple[int, ...], theirs: tuple[int, int]) -> str:
    own = "{} / {}".format(*ours)
    return f"**{own}**" if ours == theirs else "{} ({} / {})".format(own, *theirs)


def _print_head(headings: list[str]) -> None:
    _print_row(headings)
    print("|---" + "|--:" * (len(headings) - 1) + "|")


def _print_row(cells: Iterable[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    _print_greedy()
    print()
    _print_ecnd()
