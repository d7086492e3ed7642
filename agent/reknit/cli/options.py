"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path

import click

Verb = Callable[..., None]
PATH = click.Path(readable=False, path_type=Path)

agent = click.option(
    "--agent",
    metavar="ADDRESS",
    help="unix:PATH or HOST:PORT. Default: REKNIT_AGENT, or the usual socket.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
junit = click.option(
    "--junit",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Also write the verdict as JUnit XML.",
)
scenario = click.argument("scenario")


def together(*options: Callable[[Verb], Verb]) -> Callable[[Verb], Verb]:
    def add_all(verb: Verb) -> Verb:
        for option in reversed(options):
            verb = option(verb)
        return verb

    return add_all
