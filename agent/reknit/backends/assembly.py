"""Each live backend is one way to make the substrate and one way to make routers."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from reknit.backends import netns
from reknit.backends.mininet_driver import MininetDriver
from reknit.backends.nursery import Nursery
from reknit.backends.routers import Routers
from reknit.dataplane.namespaces import Keeper, Namespace
from reknit.dataplane.underlay import Ports
from reknit.errors import WrongState
from reknit.model import Substrate

Build = Callable[[Substrate, Ports], Mapping[str, Namespace]]
"""Makes a namespace for each node, and each link's two interfaces as planned, down."""


@dataclass(frozen=True)
class Backend:
    build: Build
    routers: Routers
    nursery: Nursery
    """Runs commands in nodes."""


def assemble(name: str, keeper: Keeper, cleanup: ExitStack) -> Backend:
    nursery = cleanup.enter_context(closing(Nursery()))
    build: Build = partial(netns.build_substrate, keeper)
    driver = None
    if name in ("mininet", "containernet"):
        driver = cleanup.enter_context(closing(MininetDriver(keeper, name == "containernet")))
        build = driver.build_substrate
    routers: Routers
    if name in ("docker", "containernet"):
        try:
            from reknit.backends.containers import ContainerRouters
        except ModuleNotFoundError as error:
            advice = f"run pip install '.[{name}]' in Reknit's folder"
            raise WrongState(f"backend {name} needs the package {error.name}; {advice}") from error
        routers = ContainerRouters(keeper, driver.add_docker if driver else None)
    else:
        routers = netns.ProcessRouters(keeper, nursery)
    cleanup.callback(routers.close)
    return Backend(build, routers, nursery)
