"""Builds a platform with packets."""

from contextlib import ExitStack, closing

from reknit.dataplane.instruments.capture import Captures
from reknit.dataplane.instruments.goodput import GoodputMeter
from reknit.dataplane.instruments.load import LoadMeter
from reknit.emulation.access import LiveAccess, LiveStatus
from reknit.emulation.breakable import LiveBreakable
from reknit.emulation.installer import LiveInstaller
from reknit.emulation.instruments import LiveGoodput, LiveNetworks
from reknit.emulation.monitor import LiveMonitor
from reknit.emulation.parts import Parts
from reknit.emulation.platform import Instruments, Platform
from reknit.inputs.specs import TestbedSpec
from reknit.kernel import machine_limits, scheduling
from reknit.kernel.supervision import Supervisor


def emulate(
    backend: str, spec: TestbedSpec, supervisor: Supervisor, cleanup: ExitStack
) -> Platform:
    """Build a substrate, which `cleanup` removes. If that fails, nothing of it is left."""
    with machine_limits.explained(), ExitStack() as stack:
        parts = Parts(backend, spec, supervisor, stack)
        underlay, probes, delays = parts.underlay, parts.probes, parts.delays
        meter = GoodputMeter(delays, spec.rate_scale, supervisor)
        stack.callback(meter.close)
        load = stack.enter_context(closing(LoadMeter(underlay)))
        captures = Captures(underlay, delays, supervisor)
        stack.callback(captures.close)
        networks, breakable = LiveNetworks(parts), LiveBreakable(parts)
        installer = LiveInstaller(parts, networks, stack)
        # Only now, so that the threads and processes above may run on any processor.
        stack.enter_context(scheduling.apart_from(probes.pid, probes.processors))
        parts.impairments.delay_links()
        monitor = stack.enter_context(closing(LiveMonitor(parts, installer)))
        stack.callback(installer.stop_arrivals)
        cleanup.enter_context(stack.pop_all())
    goodput, access = LiveGoodput(parts, meter), LiveAccess(parts, captures)
    status = LiveStatus(parts, load)
    instruments = Instruments(probes, networks, delays, goodput, access, status, monitor.time_links)
    return Platform(parts.notices, monitor, installer, breakable, installer, breakable, instruments)
