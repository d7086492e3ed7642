"""The `reknit` command. Each verb imports what it needs when it runs, so that all start quickly."""

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from reknit.cli.output import note
from reknit.errors import InvalidInput, ReknitError, unknown

_INTERRUPTED = 130
_COLLECT_EVERY = 50_000
"""Objects. At Python's default it collects again and again during the imports, for nothing."""
_VERBS = {
    "demo": "run.demo",
    "run": "run.run",
    "campaign": "campaign.campaign",
    "serve": "serve.serve",
    "up": "status.up",
    "down": "status.down",
    "status": "status.status",
    "network": "network.network",
    "fail": "fail.fail",
    "repair": "fail.repair",
    "events": "events.events",
    "exec": "execute.execute",
    "forward": "forward.forward",
    "capture": "capture.capture",
    "validate": "validate.validate",
    "schema": "validate.schema",
    "topology": "topology.topology",
    "plugins": "plugins.plugins",
    "doctor": "doctor.doctor",
    "clean": "clean.clean",
}


class _Verbs(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(_VERBS)

    def get_command(self, context: click.Context, name: str) -> click.Command:
        if name not in _VERBS:
            context.fail(unknown("command", name, _VERBS))
        module, function = _VERBS[name].split(".")
        verb: click.Command = getattr(import_module(f"reknit.cli.{module}"), function)
        verb.short_help = verb.help  # Or the list of commands would cut it short.
        return verb

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except KeyboardInterrupt:
            context.exit(_INTERRUPTED)


@click.group(cls=_Verbs, context_settings={"max_content_width": 100})
@click.option("--agent", metavar="ADDRESS", help="The agent.")
@click.version_option(
    package_name="reknit", message="reknit %(version)s", help="Print the version."
)
def app(agent: str | None) -> None:
    """Break a substrate, recover its virtual networks, and measure it with real packets."""
    if agent:
        os.environ["REKNIT_AGENT"] = agent


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # A shell starts its background jobs with SIGINT ignored, and a harness must be able to stop us.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if "serve" not in sys.argv:  # The agent needs the short pauses of frequent collections.
        gc.set_threshold(_COLLECT_EVERY)
    try:
        app(prog_name="reknit")
    except ReknitError as error:
        for line in str(error).splitlines():
            note(f"error: {line}")
        sys.exit(2 if isinstance(error, InvalidInput) else 1)
    finally:
        gc.freeze()  # The last collection would only delay the exit.
