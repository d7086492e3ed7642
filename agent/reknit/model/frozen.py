"""Values that cannot change, so that threads can share them and pickle them."""

from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenMap(dict[Key, Value]):
    """A read-only mapping with the speed of a dict."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)


class Caching:
    """The base of values with cached properties, which one thread may fill as another pickles."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__.copy()
