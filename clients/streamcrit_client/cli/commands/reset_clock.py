"""`streamcrit reset-clock`: the way back after the daemon's machine had a wrong time."""

import click

from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import shown, write, write_json


@click.command("reset-clock")
@target_options
@click.option("--json", "as_json", is_flag=True, help="Print the reply as JSON.")
def reset_clock(target: Target, as_json: bool) -> None:
    """Set the daemon's clock back to its machine's time.

    Use it when `streamcrit status` says that the clock is ahead, once the machine's time is right.
    The graph is kept.
    """
    with target.client() as client:
        reply = client.reset_clock()
    if as_json:
        write_json(reply)
    elif reply["seconds"]:
        write([f"The clock was set back by {shown(reply['seconds'])} s."])
    else:
        write(["The clock was not ahead, and is unchanged."])
