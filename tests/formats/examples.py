"""One small network in each text format, and one table in the many ways that people save it."""

import io

import openpyxl

from tests.formats.events import down, up

T = 1741082400.0  # 2025-03-04T10:00:00Z
HEADER = ["source", "target", "state", "time", "p"]
ROWS = [
    ["Zürich", "007", "up", "2025-03-04T10:00:00Z", "0.5"],
    ["NA", "7", "up", "2025-03-04T10:01:00Z", "0.25"],
    ["007", "Zürich", "down", "2025-03-14T10:00:00Z", "0.5"],
]
EVENTS = [
    up("Zürich", "007", t=T, p=0.5),
    up("NA", "7", t=T + 60, p=0.25),
    down("007", "Zürich", t=T + 864000),
]


def table(rows=ROWS, header=HEADER, separator=",", cell=str):
    return "".join(separator.join(map(cell, row)) + "\n" for row in [header, *rows] if row)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if title == "padded":
            sheet["A2"].number_format = "000"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def changed(place, *cells):
    return [[*row[:place], cell, *row[place + 1 :]] for row, cell in zip(ROWS, cells, strict=True)]


SAMPLES = {
    "csv": "source,target\nZürich,007\n007,NA\n",
    "edgelist": "# links\nZürich 007\n007 NA\n",
    "jsonl": '{"u": "Zürich", "v": "007"}\n{"op": "up", "u": "007", "v": "NA"}\n',
    "node-link": '{"nodes": [{"id": "Zürich"}],\n"links": [{"source": "Zürich", "target": "007"},\n'
    '{"source": "007", "target": "NA"}]}\n',
    "gml": 'graph [\nnode [ id 1 label "Zürich" ]\nnode [ id 2 label "007" ]\n'
    'node [ id 3 label "NA" ]\nedge [ source 1 target 2 ]\nedge [ source 2 target 3 ]\n]\n',
    "graphml": '<graphml><graph>\n<node id="Zürich"/>\n<edge source="Zürich" target="007"/>\n'
    '<edge source="007" target="NA"/>\n</graph></graphml>\n',
    "netjson": '{"type": "NetworkGraph",\n"links": [{"source": "Zürich", "target": "007"},\n'
    '{"source": "007", "target": "NA"}]}\n',
    "dot": 'graph {\n"Zürich" -- "007" // one\n"007" -- NA\n}\n',
    "pajek": '*Vertices 3\n1 "Zürich"\n2 "007"\n3 NA\n*Edges\n1 2\n2 3 0.5\n',
    "matrix": ",Zürich,007,NA\nZürich,0,1,0\n007,1,0,1\nNA,0,1,0\n",
    "matrix-market": "%%MatrixMarket matrix coordinate pattern general\n% ü\n3 3 2\n1 2\n2 3\n",
    "dimacs": "c Zürich\np edge 3 2\ne 1 2\ne 2 3\n",
    "adjacency": "# Zürich\n3\n1: 2\n2: 1 3\n3: 2\n",
}


TABLES = {
    "clean": table(),
    "semicolons": table(separator=";"),
    "tabs": table(separator="\t"),
    "bars": table(separator="|"),
    "spaces": table(separator=" "),
    "aligned": table(separator=" ", cell=lambda cell: cell.ljust(22)),
    "spaces around": table(separator=" , "),
    "quoted": table(cell=lambda cell: f'"{cell}"'),
    "quoted, spaces around": table(separator=" , ", cell=lambda cell: f'"{cell}"'),
    "quoted, spaces": table(separator=" ", cell=lambda cell: f'"{cell}"'),
    "decimal commas": table(separator=";").replace("0.", "0,"),
    "decimal commas, tabs": table(separator="\t").replace("0.", "0,"),
    "decimal commas, spaces": table(separator=" ").replace("0.", "0,"),
    "decimal commas, quoted": table(changed(4, '"0,5"', '"0,25"', "")),
    "per cent": table(changed(4, "50%", "25 %", "")),
    "title": "Link events, March 2025\n\n" + table(),
    "title, semicolons": "Link events, March 2025;;;;\n;;;;\n" + table(separator=";"),
    "title, spaces": "Link events, as of March\n" + table(separator=" "),
    "export details": "Exported,2025-03-20\nSource,NMS\nStatus,final\n\n" + table(),
    "two headers": "Link,,Event,,\n" + table(),
    "excel's hint": "sep=;\n" + table(separator=";"),
    "code fence": "```csv\n" + table() + "```\n",
    "comments": "# one, two\n% three\n" + table().replace("\nNA", "\n# it's \"odd\nNA"),
    "header in a comment": "# links\n# " + table(separator="\t"),
    "empty rows": table().replace("\nNA", "\n,,,,\n\nNA") + ",,,,\n",
    "empty last column": table().replace("\n", ",\n"),
    "index column": table([[str(n), *row] for n, row in enumerate(ROWS)], ["", *HEADER]),
    "more columns": table([[*row, "x"] for row in ROWS], [*HEADER, "travel time"]),
    "reversed columns": table([row[::-1] for row in ROWS], HEADER[::-1]),
    "reversed rows": table(ROWS[::-1]),
    "joined files": table(ROWS[:1]) + "\ufeff" + table(ROWS[1:]),
    "capitals": table(changed(2, "UP", "Up", "DOWN"), ["FROM", "To", "Status", "TIMESTAMP", "P"]),
    "short names": table(header=["src", "dst", "op", "t", "p"]),
    "long names": table(header=["Source Node", "TargetId", "link_state", "Time (UTC)", "P"]),
    "sides": table(header=["Router A", "Router B", "State", "Time", "p"]),
    "other words": table(header=["von", "nach", "Zustand", "time", "p"]),
    "one and zero": table(changed(2, "1", "1.0", "0")),
    "true and false": table(changed(2, "TRUE", "true", "False")),
}
TIMES = {
    "seconds": ("1741082400", "1741082460.0", "1.7419464E+09"),
    "milliseconds": ("1741082400000", "1741082460000", "1741946400000"),
    "nanoseconds": ("1741082400000000000", "1741082460000000000", "1741946400000000000"),
    "mixed units": ("1741082400", "1741082460000", "2025-03-14T10:00:00Z"),
    "grouped digits": ("1 741 082 400", "1.741.082.460", "1741946400,0"),
    "no zone": ("2025-03-04T10:00:00", "2025-03-04 10:01", "2025-03-14 10:00:00.000"),
    "zones": ("2025-03-04T11:00:00+01:00", "2025-03-04T05:01:00-0500", "2025-03-14 10:00:00 UTC"),
    "zone names": (
        "2025-03-04 11:00 CET",
        "4 Mar 2025 5:01\u202fAM EST",
        "2025-03-14 19:00 Asia/Tokyo",
    ),
    "zones in brackets": (
        "2025-03-04T11:00:00+01:00[Europe/Berlin]",
        "2025-03-04 11:01 (CET)",
        "2025-03-14 12:00 GMT+2",
    ),
    "as date prints": (
        "Tue Mar  4 10:00:00 UTC 2025",
        "Tue Mar  4 02:01:00 AM PST 2025",
        "Fri Mar 14 10:00:00 2025",
    ),
    "day first": ("04/03/2025 10:00", "4/3/2025 10:01:00", "14/03/2025 10:00"),
    "month first": ("03/04/2025 10:00", "3/4/25 10:01 AM", "3/14/2025 10:00"),
    "dots": ("04.03.2025 10:00", "4.3.2025 10:01", "14.03.2025 10:00"),
    "month names": ("4 Mar 2025 10:00", "March 4, 2025 10:01", "Fri, 14 Mar 2025 10:00:00 GMT"),
    "slashes": ("2025/03/04 10:00", "2025/3/4 10:01", "2025/03/14 10:00"),
}
TABLES |= {name: table(changed(3, *cells), separator=";") for name, cells in TIMES.items()}
TABLES["spaces in times"] = table(separator=" ").replace("T1", " 1").replace("00Z", "00")
TABLES["zones between spaces"] = table(separator=" ").replace("T10", " 11").replace("Z ", " CET ")
TABLES["date and time"] = table().replace("time", "date,time").replace("T1", ",1")
