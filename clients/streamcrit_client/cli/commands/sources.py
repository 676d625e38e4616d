"""`streamcrit sources`: the query, and a way to drop a feed that is gone for good."""

from typing import Any

import click

from streamcrit.formats.context import ReadOptions
from streamcrit.protocol.values import show
from streamcrit_client.cli.commands.query import Query
from streamcrit_client.cli.options.target import Target

_FORGET = "First drop this feed, with all it said and the links that only it knew."


class _Sources(Query):
    def __init__(self) -> None:
        super().__init__("sources")
        option = click.Option(["--forget"], metavar="SOURCE", multiple=True, help=_FORGET)
        self.params.append(option)
        self._connecting.append(option)

    def _run(self, target: Target, reading: ReadOptions, as_json: bool, **options: Any) -> None:
        if names := options.pop("forget"):
            self._take_request(dict(options), reading)  # A refused command must forget nothing.
            with target.client() as client:
                known = {row["source"] for row in client.sources(top=0)["sources"]}
                for name in set(names) - known:
                    raise click.ClickException(f"there is no source {show(name)}")
                client.ingest({"op": "report", "source": name, "forget": True} for name in names)
        super()._run(target, reading, as_json, **options)


sources = _Sources()
