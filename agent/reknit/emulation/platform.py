"""The parts of a built substrate that the injector, the controller and the witness work with."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from reknit.backends.base import Breakable, Installer, Monitor, Notices
from reknit.dataplane.instruments.readings import Goodput
from reknit.model import LinkKey, VirtualLinkKey

if TYPE_CHECKING:  # They load only on Linux.
    from reknit.dataplane.delay.delays import Delays
    from reknit.dataplane.instruments.probes import Probes
    from reknit.emulation.access import LiveAccess, LiveStatus
    from reknit.emulation.breakable import LiveBreakable
    from reknit.emulation.installer import LiveInstaller
    from reknit.emulation.instruments import LiveGoodput, LiveNetworks

GoodputTest = Callable[[], dict[VirtualLinkKey, Goodput]]
Wait = Callable[[], None]
"""Blocks, and so is for a thread other than the controller's."""


class Instruments(NamedTuple):
    """The ways to look at a testbed that has packets."""

    probes: Probes
    networks: LiveNetworks
    delay: Delays
    goodput: LiveGoodput
    access: LiveAccess
    status: LiveStatus
    time_links: Callable[[Callable[[dict[LinkKey, float]], None]], dict[LinkKey, float]]
    """Gives each link's round trip in ms, and reports later changes from another thread."""


class Platform(NamedTuple):
    """A substrate that has been built. The last three parts are there only with packets."""

    notices: Notices
    monitor: Monitor
    installer: Installer
    breakable: Breakable
    dataplane: LiveInstaller | None = None
    shaper: LiveBreakable | None = None
    instruments: Instruments | None = None
