"""Plugins that misbehave, or do what no built-in does."""

import errno
import os
import random
import sys
import threading
import time

from reknit.graph import cheapest_route
from reknit.model import Draft, Embedding, Path, Plan, Route
from reknit.plugin import (
    Embedder,
    Options,
    Recoverer,
    Refused,
    RepairScheduler,
    RepairStage,
    TopologySource,
    hookimpl,
)
from reknit.v1.scenario_pb2 import Link, Node, Substrate


class Pause(Options):
    seconds: float = 0.3


class Stalls(Pause):
    times: int = 1
    count_in: str = ""


def toils(snapshot, options, random):
    until_s = time.process_time() + 0.3
    while time.process_time() < until_s:
        pass
    return Plan()


def is_stalled(snapshot, options, random):
    """In its first calls, another process takes its processor for 150 ms."""
    with open(options.count_in, "ab") as calls:
        is_due = calls.tell() < options.times
        calls.write(b".")
    if is_due:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(allowed)})
        if not (child := os.fork()):
            until_s = time.monotonic() + 0.15
            while time.monotonic() < until_s:
                pass
            os._exit(0)
        os.sched_setscheduler(child, os.SCHED_FIFO, os.sched_param(50))
        while not os.waitpid(child, os.WNOHANG)[0]:
            pass
        os.sched_setaffinity(0, allowed)
    return slow(snapshot, options, random)


def slow(snapshot, options, random):
    time.sleep(options.seconds)
    draft = Draft(snapshot)
    for embedding, link, source, target in draft.routable_links():
        if route := cheapest_route(draft.ledger, source, target, link.bandwidth_bps):
            draft.route(embedding, link, route)
    return draft.plan()


def ponders(snapshot, network, options, random):
    """Say that it has begun, and answer only in time, for the substrate as it was."""
    with open(os.environ["ODD_PLUGINS_LOG"], "a") as log:
        print(f"pondering {network.name}", file=log)
    time.sleep(options.seconds)
    hosts = {name: router.host for name, router in network.routers.items()}
    routes = {
        name: cheapest_route(snapshot.ledger(), hosts[link.a], hosts[link.b], link.bandwidth_bps)
        for name, link in network.links.items()
    }
    if None in routes.values():
        raise Refused("there is no path")
    return Embedding(network, hosts, routes)


def raises(*arguments):
    raise RuntimeError("out of ideas")


def loops(*arguments):
    while True:
        pass


def overbooks(snapshot, options, random):
    (embedding,) = snapshot.broken()
    route = Route.along("ADCB", 10**12)
    return Plan(routes={(embedding.name, link.name): route for link in embedding.down_links()})


def two_paths(backup):
    def embed(snapshot, network, options, random):
        (link,) = network.links.values()
        bps = link.bandwidth_bps if backup else link.bandwidth_bps // 2
        route = Route((Path(("A", "B"), bps), Path(("A", "D", "C", "B"), bps, backup)))
        return Embedding(network, {"a": "A", "b": "B"}, {link.name: route})

    return embed


@hookimpl
def reknit_recoverers():
    return [
        Recoverer("slow", slow, options=Pause),
        Recoverer("toils", toils),
        Recoverer("is-stalled", is_stalled, options=Stalls),
        Recoverer("dawdles", lambda *arguments: time.sleep(0.4) or Plan()),
        Recoverer("raises", raises),
        Recoverer("loops", loops),
        Recoverer("exits", lambda *arguments: os._exit(3)),
        Recoverer("overbooks", overbooks),
        Recoverer("babbles", lambda *arguments: "a plan"),
        Recoverer("unpicklable", lambda *arguments: lambda: None),
    ]


@hookimpl
def reknit_embedders():
    return [
        Embedder("with-backup", two_paths(backup=True)),
        Embedder("split", two_paths(backup=False)),
        Embedder("embedder-that-raises", raises),
        Embedder("ponders", ponders, options=Pause, remaps=True),
    ]


@hookimpl
def reknit_repair_schedulers():
    return [RepairScheduler("idle", lambda *arguments: RepairStage({}, {}))]


@hookimpl
def reknit_topology_sources():
    pair = Substrate(nodes=[Node(name="L"), Node(name="R")], links=[Link(a="L", b="R")])
    return [TopologySource("pair", lambda source: pair if source == "pair" else None)]


@hookimpl
def reknit_observe(event):
    with open(os.environ["ODD_PLUGINS_LOG"], "a") as log:
        print(event.text, file=log)


RECOVERING = {"Recovery._switch", "Recovery._reserve"}


def callers():
    frame, names = sys._getframe(), set()
    while frame := frame.f_back:
        names.add(frame.f_code.co_qualname)
    return names


def make_the_kernel_refuse(share):
    """Cut that share of the batches that install or remove something short, with an error."""
    from reknit.kernel.netlink import Netlink, NetlinkError

    send, luck = Netlink.send, random.Random(0)

    def unreliable(self, messages, tolerate=()):
        if callers() & {*RECOVERING, "DeferredWork._attempt"} and luck.random() < share:
            send(self, messages[: len(messages) // 2], tolerate)
            raise NetlinkError(errno.ENOMEM, 0, "")
        return send(self, messages, tolerate)

    Netlink.send = unreliable


def log_recoveries(path):
    """Write down the type of each netlink message that a recovery sends."""
    from reknit.kernel.netlink import HEADER, Netlink

    send = Netlink.send

    def logged(self, messages, tolerate=()):
        if callers() & RECOVERING:
            with open(path, "a") as log:
                print(*(HEADER.unpack_from(each)[1] for each in messages), file=log)
        return send(self, messages, tolerate)

    Netlink.send = logged


def block_reports(seconds):
    """As each recovery begins, have the thread that reads the routers' tables hang in a read."""
    from reknit.emulation.installer import LiveInstaller
    from reknit.kernel import route_tables

    install, read = LiveInstaller.install, route_tables.read_main
    is_due, has_begun = threading.Event(), threading.Event()

    def slow_read(*arguments, **options):
        routes = read(*arguments, **options)
        if is_due.is_set():
            is_due.clear()
            has_begun.set()
            time.sleep(seconds)
        return routes

    def blocked_install(self, embedding, *arguments):
        if callers() & RECOVERING:
            routes = self._overlays[embedding.name].keeper
            has_begun.clear()
            is_due.set()
            self._inside.reports.loop.post(lambda: (routes.note_report("a"), routes.look()))
            assert has_begun.wait(10)
        return install(self, embedding, *arguments)

    LiveInstaller.install, route_tables.read_main = blocked_install, slow_read


if os.environ.get("ODD_REPORTS_BLOCKED_S"):
    block_reports(float(os.environ["ODD_REPORTS_BLOCKED_S"]))
if os.environ.get("ODD_NETLINK_LOG"):
    log_recoveries(os.environ["ODD_NETLINK_LOG"])
if os.environ.get("ODD_KERNEL_REFUSES"):
    make_the_kernel_refuse(float(os.environ["ODD_KERNEL_REFUSES"]))
