"""What the controller and the data plane say of commands that take time. Importable anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

Lag = Callable[[str | None, str], float]
"""The milliseconds that a command for a virtual link, or for routes, takes to reach a node."""

Defer = Callable[[Callable[[], None]], None]
"""Takes a deletion, to be done later."""


@dataclass(eq=False)
class Receipt:
    due_ns: int
    delivered_ns: int = 0
