"""The protocols that `routing` can name. Each is a module here, which defines `PROTOCOL`."""

import importlib
import pkgutil

from reknit.routing.protocol import Protocol

PROTOCOLS: dict[str, Protocol] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").PROTOCOL
    for module in pkgutil.iter_modules(__path__)
}
