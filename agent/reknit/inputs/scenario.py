"""Reads a whole scenario."""

from collections.abc import Mapping
from random import Random

from google.protobuf import struct_pb2

from reknit.errors import check_version, unknown
from reknit.inputs.checks import read_checks
from reknit.inputs.faults import flaps, read_fault
from reknit.inputs.networks import read_choice, read_network
from reknit.inputs.problems import Problems
from reknit.inputs.specs import Expectation, NetworkSpec, RepairSpec, ScenarioSpec, TestbedSpec
from reknit.inputs.substrates import read_substrate
from reknit.limits import MOST_FAULTS, MOST_NETWORKS
from reknit.model import Detection, Substrate, to_bps, to_millicpu
from reknit.planning.registry import Choice, Registry
from reknit.plugin import Embedder, Recoverer, RepairScheduler, StandbySelector
from reknit.v1 import scenario_pb2

DEFAULT_SELECTOR = "standby-heuristic"
DEFAULT_CHAIN = (DEFAULT_SELECTOR, "renovate-plus")


def read_scenario(message: scenario_pb2.Scenario, registry: Registry) -> ScenarioSpec:
    """Check everything before anything is built. Raise InvalidInput with each problem found."""
    check_version(message.version)
    registry = registry.with_files(message.files)
    with Problems() as problems:
        problems.at_most("networks", message.networks, MOST_NETWORKS)
        problems.at_most("faults", message.faults, MOST_FAULTS)
        substrate, warnings = read_substrate(problems, message.substrate, registry)
        chain = _read_chain(problems, message, registry)
        if not substrate.nodes:
            problems.raise_any()  # Every name of a node would be reported too.
        for position, choice in enumerate(chain):
            for node in choice.options.named_nodes():
                problems.known(f"recovery[{position}].options", "node", node, substrate.real_nodes)
        networks: dict[str, NetworkSpec] = {}
        for position, network in enumerate(message.networks):
            field = f"networks[{position}]"
            if network.name and network.name in networks:
                problems.add(f"{field}.name", f"{network.name!r} is used twice")
            networks[network.name] = read_network(problems, field, network, substrate, registry)
        members = {n: {*s.network.routers, *s.network.standbys} for n, s in networks.items()}
        requested = {name: each.network for name, each in networks.items()}
        faults = tuple(
            read_fault(
                problems,
                f"faults[{position}]",
                fault,
                substrate,
                members,
                requested,
                Random(f"{message.seed}/fault/{position}"),
            )
            for position, fault in enumerate(message.faults)
        )
        if sum(fault.repeat for fault in faults) > MOST_FAULTS:
            problems.add("faults", f"strike over {MOST_FAULTS:,} times, the limit")
            problems.raise_any()
        selectors = registry.of_kind(StandbySelector)
        placer = next((choice for choice in chain if choice.name in selectors), None)
        if placer is None and DEFAULT_SELECTOR in selectors:
            placer = registry.choose(StandbySelector, DEFAULT_SELECTOR, {}, "recovery")
        interval_ms = problems.amount(message, "", "probe_interval_ms", 1.0, 0.1, 100)
        testbed = TestbedSpec(
            substrate,
            chain,
            placer,
            message.seed,
            problems.amount(message, "", "rate_scale", 1.0, 1e-6, 1e3),
            interval_ms,
            problems.amount(message, "", "plugin_deadline_s", 10.0, 0.01, 1e6),
            message.precompute,
            tuple(warnings),
            message.reprotect or not message.HasField("reprotect"),
            read_repair(problems, "repair", message.repair, registry)
            if message.HasField("repair")
            else None,
            _read_detection(problems, message.detection) if message.HasField("detection") else None,
            problems.amount(message, "", "control_delay_ms", 0.0, most=10_000),
            problems.amount(message, "", "hold_down_s", 0.0, most=86_400),
            message.move_back,
            problems.amount(message, "", "pair_probe_interval_ms", interval_ms, interval_ms, 250),
            *_read_controller(problems, message.controller, substrate),
        )
        duration_s = _read_duration(problems, message)
        return ScenarioSpec(
            testbed,
            tuple(networks.values()),
            tuple(
                strike
                for fault in faults
                for strike in flaps(fault)
                if duration_s is None or strike.at_s < duration_s
            ),
            _read_expectation(problems, message.expect, networks)
            if message.HasField("expect")
            else None,
            problems.amount(message, "", "price", 1.0),
            duration_s,
            read_checks(problems, message, networks),
            problems.amount(message, "", "warm_up_s", 0.0),
        )


def _read_duration(problems: Problems, message: scenario_pb2.Scenario) -> float | None:
    """Read `duration_s`, and refuse events after it: the run would pass without them."""
    duration_s = problems.amount(message, "", "duration_s", None, least=0.001)
    if duration_s is None:
        return None
    end = f"the run ends at duration_s, which is {duration_s:g}"
    if message.warm_up_s >= duration_s:
        problems.add("warm_up_s", f"is {message.warm_up_s:g}, but {end}")
    for position, fault in enumerate(message.faults):
        if fault.at_s >= duration_s:
            problems.add(f"faults[{position}].at_s", f"is {fault.at_s:g}, but {end}")
    for position, network in enumerate(message.networks):
        if network.arrive_s > duration_s:
            problems.add(f"networks[{position}].arrive_s", f"is {network.arrive_s:g}, but {end}")
    return round(duration_s, 9)


def _read_expectation(
    problems: Problems, message: scenario_pb2.Expectation, networks: Mapping[str, NetworkSpec]
) -> Expectation:
    flows = (f"{name}/{flow}" for name, each in networks.items() for flow in each.network.flows)
    names = [*networks, *flows] if message.only else []
    for position, name in enumerate(message.only):
        problems.known(f"expect.only[{position}]", "network or flow", name, names)
    return Expectation(
        problems.amount(message, "expect", "max_outage_ms", None),
        problems.amount(message, "expect", "min_restored_ratio", None, most=1),
        problems.amount(message, "expect", "min_accepted", None, most=1),
        frozenset(message.only),
    )


def _read_controller(
    problems: Problems, message: scenario_pb2.Controller, substrate: Substrate
) -> tuple[str | None, float]:
    if message.node:
        problems.known("controller.node", "node", message.node, substrate.real_nodes)
    return message.node or None, problems.amount(message, "controller", "processing_ms", 0.0)


def _read_detection(problems: Problems, message: scenario_pb2.Detection) -> Detection:
    usual = Detection()
    return Detection(
        problems.amount(message, "detection", "heartbeat_ms", usual.heartbeat_ms, 1, 60_000),
        int(problems.amount(message, "detection", "misses", usual.misses, 1, 1000)),
    )


def _read_chain(
    problems: Problems, message: scenario_pb2.Scenario, registry: Registry
) -> tuple[Choice, ...]:
    entries = list(message.recovery.values)
    if not message.HasField("recovery"):
        entries = [struct_pb2.Value(string_value=name) for name in DEFAULT_CHAIN]
    chain = []
    for position, entry in enumerate(entries):
        field = f"recovery[{position}]"
        strategy = scenario_pb2.Strategy(name=entry.string_value)
        for key, value in entry.struct_value.fields.items():
            if key == "name":
                strategy.name = value.string_value
            elif key != "options":
                problems.add(f"{field}.{key}", unknown("field", key, ("name", "options")))
            elif value.WhichOneof("kind") in ("struct_value", "null_value"):
                strategy.options.CopyFrom(value.struct_value)
            else:
                problems.add(f"{field}.options", "must be a mapping")
        if strategy.name:
            chain.append(read_choice(problems, field, Recoverer, strategy.name, strategy, registry))
        else:
            problems.add(f"{field}.name", "is required, and must be text")
    return tuple(chain)


DEFAULT_SCHEDULER, DEFAULT_REMAPPER = "distributed-load", "nsvim"


def read_repair(
    problems: Problems, field: str, message: scenario_pb2.StagedRepair, registry: Registry
) -> RepairSpec:
    scheduler = message.scheduler.name or DEFAULT_SCHEDULER
    embedder, embedders = message.embedder.name or DEFAULT_REMAPPER, registry.of_kind(Embedder)
    if embedder in embedders and not embedders[embedder].remaps:
        able = ", ".join(sorted(name for name, each in embedders.items() if each.remaps))
        problems.add(
            f"{field}.embedder", f"{embedder} cannot remap part of a network (able: {able})"
        )
    return RepairSpec(
        read_choice(
            problems, f"{field}.scheduler", RepairScheduler, scheduler, message.scheduler, registry
        ),
        read_choice(problems, f"{field}.embedder", Embedder, embedder, message.embedder, registry),
        to_millicpu(_budget(problems, field, message, "node_cpu", 100)),
        to_bps(_budget(problems, field, message, "link_mbps", 30_000)),
        problems.amount(message, field, "every_s", 1.0, least=1e-6),
        message.random_budget,
        problems.amount(message, field, "router_overhead", 1.0),
        problems.amount(message, field, "router_penalty", 1.0),
    )


def _budget(
    problems: Problems, field: str, message: scenario_pb2.StagedRepair, name: str, default: float
) -> float:
    if (amount := problems.amount(message, field, name, default)) < 1:
        problems.add(
            f"{field}.{name}", f"a budget of {amount:g} repairs nothing; it must be at least 1"
        )
    return amount
