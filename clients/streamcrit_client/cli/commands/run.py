"""`streamcrit run`: everything from one file, until Ctrl-C or SIGTERM."""

from pathlib import Path

import click

from streamcrit_client.cli.output.terminal import counted, safe
from streamcrit_client.errors import ClientError


@click.command(short_help="Run the daemon, the page, the feeds and the messages from one file.")
@click.argument("file", type=Path)
@click.option("--check", is_flag=True, help="Check the file, and start nothing.")
@click.option("--test-message", is_flag=True, help="Send a test to each [[notify]], and exit.")
def run(file: Path, check: bool, test_message: bool) -> None:
    """Run the daemon, the page, the feeds and the messages that FILE describes.

    Whatever fails is started again. SIGHUP reads the file again, and SIGTERM stops everything.
    `streamcrit init` writes such a file.
    """
    from streamcrit_client.run import settings
    from streamcrit_client.run.supervisor import Supervisor

    if check:
        feeds = counted(len(settings.read(file.absolute()).feeds), "feed")
        click.echo(f"{safe(file)} is in order, with {feeds}")
    elif test_message:
        _send_tests(file)
    else:
        Supervisor(file).run()


def _send_tests(file: Path) -> None:
    from streamcrit_client.notify.notifier import send_test
    from streamcrit_client.run import settings

    if not (recipients := settings.read(file.absolute()).recipients):
        raise click.ClickException(f"{file} has no [[notify]]")
    failures = []
    for name, recipient in recipients.items():
        try:
            send_test(recipient.destination)
        except ClientError as error:
            failures.append(f"{name}: not delivered: {error}")
        else:
            click.echo(f"{name}: sent")
    if failures:
        raise click.ClickException("; ".join(failures))
