"""Each live backend is one way to make the substrate and one way to make routers."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from reknit.backends.mininet.driver import MininetDriver
from reknit.backends.netns import provider
from reknit.backends.netns.enclosures import Scratch
from reknit.backends.routers import Routers
from reknit.backends.starter import Starter
from reknit.dataplane.underlay import Underlay, plan_ports
from reknit.errors import WrongState
from reknit.kernel.namespaces import Keeper
from reknit.kernel.supervision import Supervisor
from reknit.model import Substrate


def assemble(
    name: str,
    substrate: Substrate,
    rate_scale: float,
    seed: int,
    keeper: Keeper,
    supervisor: Supervisor,
    cleanup: ExitStack,
    warn: Callable[[str], None],
) -> tuple[Underlay, Routers, Starter]:
    """Bring a substrate up. The starter starts last, or its interpreter would slow that."""
    driver = None
    if name in ("mininet", "containernet"):
        driver = cleanup.enter_context(
            closing(MininetDriver(keeper, name == "containernet", supervisor))
        )
    containers = None
    if name in ("docker", "containernet"):
        containers = _container_routers(name, keeper, driver, seed, warn)
        cleanup.callback(containers.close)
    ports = plan_ports(substrate)
    build = driver.build_substrate if driver else partial(provider.build_substrate, keeper)
    underlay = Underlay(substrate, build(substrate, ports), ports, rate_scale)
    underlay.bring_up()
    scratch = cleanup.enter_context(closing(Scratch(warn)))
    starter = cleanup.enter_context(closing(Starter(supervisor)))
    routers = containers or cleanup.enter_context(
        closing(provider.ProcessRouters(keeper, starter, scratch, seed))
    )
    return underlay, routers, starter


def _container_routers(
    name: str, keeper: Keeper, driver: MininetDriver | None, seed: int, warn: Callable[[str], None]
) -> Routers:
    try:
        from reknit.backends.docker.routers import ContainerRouters
    except ImportError as error:
        advice = f"run pip install '.[{name}]' in Reknit's folder"
        raise WrongState(f"backend {name} cannot be imported ({error}); {advice}") from error
    return ContainerRouters(keeper, driver.add_docker if driver else None, seed, warn)
