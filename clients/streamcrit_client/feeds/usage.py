"""From a feed's options to its `Job`, by the rules of its format's row."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from streamcrit.formats.catalog import FEEDS, FOLLOW, LISTEN, OPTIONS, POLLED, TOKEN_FILE
from streamcrit.formats.context import ReadOptions
from streamcrit_client.feeds.job import Job
from streamcrit_client.listening.address import Address


def make_job(reading: ReadOptions, **values: Any) -> Job:
    """`values` are named as the options are. Raises ValueError if they do not go together."""
    given = [option for option in OPTIONS if values.get(option.name)]
    kind = reading.format or next((OPTIONS[each][0] for each in given if each.implies_format), None)
    for option in given:
        if kind not in OPTIONS[option]:
            raise ValueError(
                f"{option.flag} is for --format {' or '.join(sorted(OPTIONS[option]))}"
            )
    for_poller = [each for each in OPTIONS if each not in (FOLLOW, LISTEN, TOKEN_FILE)]
    own = {each.name: value for each in for_poller if (value := values.pop(each.name, None))}
    job = Job(reading=replace(reading, format=kind), options=own, **values)
    if job.row.check_targets:
        job = replace(job, path=None, targets=[job.path, *job.targets] if job.path else [])
        resolve_name(str(job.row.check_targets))(job.targets)
    for option in job.row.options:
        if option.required and option not in given:
            raise ValueError(f"--format {kind} needs {option.flag}")
    if job.row.command and not job.has_input:
        job = replace(job, commands=[job.row.command])
    _check(job, [each.flag for each in given if each in for_poller])
    if job.row.listen and not (job.has_input or job.listen):
        job = replace(job, listen=Address.parse(job.row.listen))
    return job


def _check(job: Job, own: list[str]) -> None:
    kind, row, first = job.reading.format, job.row, min(own, default="")
    # A feed that follows a file and does not listen has no input of its own.
    runners = sorted(
        name
        for name, each in FEEDS.items()
        if each.command or each.listen or (each.run and FOLLOW not in each.options)
    )
    can_repeat = job.path != "-" if job.has_input else not row.listen
    rules = {
        "give one file or URL": job.targets and not row.check_targets,
        f"--format {kind} takes no --command": job.targets and job.commands,
        "--ca-file needs a URL": job.ca_file and not job.url,
        f"{first} needs a URL": own and row.api and not job.url,
        f"give a file, a URL, - or --command, or else one of --format {', '.join(runners)}": (
            not job.has_input and kind not in runners
        ),
        "--command takes the place of a file": job.commands and job.path,
        f"{first} takes the place of a file": own and not row.api and not job.runs_by_itself,
        "--listen takes the place of a file": (
            job.listen and job.has_input and not (row.api and job.url and job.every)
        ),
        "--follow needs a log file": job.follow and (job.path in (None, "-") or job.url),
        f"--every needs a file, URL or command of {', '.join(POLLED)}": (
            job.every and not (job.targets or (can_repeat and kind in (None, *POLLED)))
        ),
        "--token-file is for a URL, or for listening to alertmanager": (
            job.token_file and job.has_input and not job.url
        ),
    }
    for message, broken in rules.items():
        if broken:
            raise ValueError(message)
