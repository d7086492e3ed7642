"""Stands in for Mininet and its forks, so that a script draws its network and builds nothing."""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ClassVar

_PACKAGES = ("mininet", "containernet", "comnetsemu", "mn_wifi", "docker")
_STARTS = ("start", "build", "run", "interact", "pingAll", "waitConnected")
_USUAL_NAMES = (
    "Node Host Docker CPULimitedHost Switch OVSSwitch OVSKernelSwitch"
    " OVSBridge UserSwitch IVSSwitch LinuxBridge NAT Controller RemoteController OVSController"
    " DefaultController Ryu Link TCLink TCULink OVSLink Intf TCIntf CLI lg info output debug warn"
    " error setLogLevel dumpNodeConnections dumpNetConnections quietRun cleanup irange custom"
)


class Anything:
    """It takes any call and has any attribute, and reads as empty."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        pass

    def __call__(self, *arguments: Any, **options: Any) -> "Anything":
        return Anything()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return Anything()

    def __getitem__(self, key: object) -> Any:
        return Anything()

    def __iter__(self) -> Iterator[Any]:
        return iter(())

    def __str__(self) -> str:
        return ""

    def __add__(self, other: object) -> object:
        return other

    __radd__ = __add__


class Recorded:
    """What the script has added so far."""

    nodes: ClassVar[dict[str, "Node"]] = {}
    links: ClassVar[list["Link"]] = []
    on_start: ClassVar[Callable[[], None]]


def _start(*arguments: Any, **options: Any) -> None:
    Recorded.on_start()


class Controller(Anything):
    start = _start


class Node(Anything):
    start = _start

    def __init__(self, name: object = "", *arguments: Any, **options: Any) -> None:
        self.name, self.params = str(name), options
        Recorded.nodes[self.name] = self

    def __str__(self) -> str:
        return self.name

    def cmd(self, *arguments: Any, **options: Any) -> str:
        return ""

    def linkTo(self, other: "Node", *arguments: Any) -> "Link":
        return Link(self, other)


class Link(Anything):
    def __init__(self, node1: object, node2: object, *arguments: Any, **options: Any) -> None:
        self.ends = [str(node1), str(node2)]
        defaults = options["intf"].keywords if isinstance(options.get("intf"), partial) else {}
        self.options = defaults | (options.get("params2") or {}) | (options.get("params1") or {})
        self.options |= options
        Recorded.links.append(self)


class Network(Anything):
    def __init__(self, topo: Any = None, *arguments: Any, **options: Any) -> None:
        self.topo, self.hosts, self.switches = topo, list[Node](), list[Node]()
        self._link, self._intf = options.get("link") or Link, options.get("intf")
        if topo:
            for name in topo.nodes():
                (self.addSwitch if topo.isSwitch(name) else self.addHost)(name)
            for a, b, settings in topo.links(sort=True, withInfo=True):
                self.addLink(**{**settings, "node1": a, "node2": b})

    def __getattr__(self, name: str) -> Any:
        """Forks add kinds of node: `addDocker`, `addStation`, `addP4Switch`."""
        if name in _STARTS or name.startswith("ping"):
            return _start
        if name.startswith("add") and "Controller" not in name:
            return self.addSwitch if "Switch" in name else self.addHost
        if name in ("delHost", "delSwitch", "delNode", "removeHost", "removeDocker"):
            return self._remove_node
        return Controller if name == "addController" else super().__getattr__(name)

    def __getitem__(self, name: object) -> Any:
        return Recorded.nodes.get(str(name)) or Controller()

    def get(self, *names: str) -> Any:
        return self[names[0]] if len(names) == 1 else [self[name] for name in names]

    getNodeByName = get
    start = build = _start

    def addHost(self, name: object, *arguments: Any, **options: Any) -> Node:
        self.hosts.append(node := Node(name, **options))
        return node

    def addSwitch(self, name: object, *arguments: Any, **options: Any) -> Node:
        self.switches.append(node := Node(name, **options))
        return node

    def addNAT(self, name: str = "nat0", connect: object = True, **options: Any) -> Node:
        node = self.addHost(name)
        if connect:
            self.addLink(node, self.switches[0] if connect is True else connect)
        return node

    def addLink(self, node1: object, node2: object, *ports: Any, **options: Any) -> Any:
        make = options.pop("cls", None) or self._link
        defaults = make.keywords if isinstance(make, partial) else {}
        return Link(node1, node2, **{"intf": self._intf, **defaults, **options})

    def removeLink(self, link: Any = None, node1: object = None, node2: object = None) -> None:
        between = (each for each in Recorded.links if {*each.ends} == {str(node1), str(node2)})
        Recorded.links.remove(link or next(between))

    delLink = removeLink

    def delLinkBetween(self, node1: object, node2: object, *more: Any, **options: Any) -> None:
        self.removeLink(None, node1, node2)

    def _remove_node(self, node: object, *more: Any, **options: Any) -> None:
        del Recorded.nodes[str(node)]
        Recorded.links[:] = [each for each in Recorded.links if str(node) not in each.ends]


class CommandLine(Anything):
    __init__ = _start


def _stand_in(module: str, name: str) -> Any:
    """Choose by the name, since each fork has classes of its own."""
    if name == "irange":
        return lambda first, last: range(first, last + 1)
    if name == "custom":
        return partial
    if not name[0].isupper():
        return Anything()
    kinds = {"Controller": Controller, "CLI": CommandLine, "Link": Link, "Intf": Anything}
    for word, kind in kinds.items():
        if word in name:
            return type(name, (kind,), {})
    by_module = {"net": Network, "node": Node, "nodelib": Node}
    return type(name, (by_module.get(module.rpartition(".")[2], Anything),), {})


class StandIns(MetaPathFinder, Loader):
    """`real` are the modules, and `lent` the functions, that start nothing."""

    def __init__(self, real: dict[str, ModuleSpec], lent: dict[str, Any]) -> None:
        self._real, self._lent = real, lent

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in _PACKAGES:
            return None
        return self._real.get(name) or ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        def make(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            if "." not in module.__name__ and name.islower() and module.__name__ != "docker":
                __import__(inner := f"{module.__name__}.{name}")
                return sys.modules[inner]
            setattr(module, name, self._lent.get(name) or _stand_in(module.__name__, name))
            return getattr(module, name)

        is_net = module.__name__.rpartition(".")[2] == "net"
        own = ["Mininet", "Containernet"] if is_net else _USUAL_NAMES.split()
        vars(module).update(__getattr__=make, __all__=own)
