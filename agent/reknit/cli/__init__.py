"""The `reknit` command. It imports only the verb that runs, so that each starts quickly."""

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any, cast

import click

from reknit.cli.output import note
from reknit.errors import InvalidInput, ReknitError, unknown

_INTERRUPTED = 130
_COLLECT_EVERY = 50_000
"""Objects. At Python's default it collects again and again during the imports, for nothing."""
_VERBS = {
    "demo": ("run.demo", "Run six networks through three failures."),
    "run": ("run.run", "Build a scenario, inject its faults, measure, and remove it all."),
    "campaign": ("campaign.campaign", "Play a study's runs, and write its rows and its report."),
    "hunt": ("hunt.hunt", "Find the smallest sets of faults that break a scenario."),
    "serve": ("serve.serve", "Run the agent until Ctrl-C."),
    "up": ("status.up", "Build a scenario's substrate and networks."),
    "down": ("status.down", "Remove the substrate and its networks."),
    "status": ("status.status", "Show the networks, what is down, and the incidents."),
    "network": ("network.network", "Add networks to the running testbed, or remove one."),
    "fail": ("fail.fail", "Inject a fault, and show its incident."),
    "repair": ("fail.repair", "Repair something, however it broke."),
    "events": ("events.events", "Follow the agent's events."),
    "exec": ("execute.execute", "Run a command in a router, an endpoint or a node."),
    "logs": ("execute.logs", "Show what a router's or an endpoint's programs have written."),
    "forward": ("forward.forward", "Relay a local TCP port to a router or an endpoint."),
    "capture": ("capture.capture", "Capture the packets of a link or an endpoint."),
    "validate": ("validate.validate", "Check files without running them."),
    "schema": ("validate.schema", "Print a JSON Schema for editors."),
    "topology": ("topology.topology", "Read topologies, and say what they hold."),
    "plugins": ("plugins.plugins", "List the strategies and their options."),
    "doctor": ("doctor.doctor", "Say what this machine can run, and how to mend the rest."),
    "clean": ("clean.clean", "Remove what killed agents have left behind."),
}


class _Verbs(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(_VERBS)

    def get_command(self, context: click.Context, name: str) -> click.Command:
        if name not in _VERBS:
            context.fail(unknown("command", name, _VERBS))
        module, function = _VERBS[name][0].split(".")
        return cast(click.Command, getattr(import_module(f"reknit.cli.{module}"), function))

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _VERBS.items()])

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
