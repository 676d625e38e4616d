"""`streamcrit report`: one HTML file that needs no daemon and no network."""

from pathlib import Path

import click

from streamcrit.formats.context import ReadOptions
from streamcrit.formats.read import read_events
from streamcrit_client.cli.options.file_options import reading_options
from streamcrit_client.cli.output.progress import progress_bar
from streamcrit_client.cli.output.terminal import safe
from streamcrit_client.web.standalone import build_report, snapshot_time


@click.command()
@click.argument("file")
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    help="Where to write.",
)
@reading_options
def report(file: str, output: Path, reading: ReadOptions) -> None:
    """Write a self-contained HTML report of a snapshot or a graph file."""
    source = Path(file)
    if not output.parent.is_dir():
        raise click.ClickException(f"there is no folder {output.parent}")
    if output.exists() and source.exists() and output.samefile(source):
        raise click.UsageError("--output is the file to be read")
    title = "standard input" if file == "-" else source.name
    with progress_bar(f"analysing {file}") as bar:
        html = build_report(read_events(file, reading, bar), title, snapshot_time(source))
    output.write_text(html, encoding="utf-8", newline="\n")
    click.echo(safe(output))
