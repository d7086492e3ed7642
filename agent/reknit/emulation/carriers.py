"""Takes the carrier from virtual links that have had no path for `carrier_hold_ms`."""

import threading
import time
from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from reknit.dataplane.overlay import Overlay
from reknit.model.failure import Elements, survivors


class Carriers:
    """It keeps time on another thread than the controller's, which may be planning meanwhile."""

    def __init__(self, later: Callable[[float, Callable[[], None]], object]) -> None:
        self._later, self._lock = later, threading.Lock()
        self._due_s = WeakKeyDictionary[Overlay, dict[str, float]]()

    def review(self, overlay: Overlay, failed: Elements | None = None) -> None:
        """Hear that a network has changed, or of a failure that is yet to be answered."""
        if (hold_ms := overlay.network.carrier_hold_ms) is None:
            return
        embedding = survivors(overlay.embedding, failed)[0] if failed else overlay.embedding
        with self._lock:
            known, due_s = self._due_s.get(overlay, {}), time.monotonic() + hold_ms / 1000
            down = [link.name for link in embedding.down_links()] + [*known] * bool(failed)
            self._due_s[overlay] = {link: known.get(link, due_s) for link in down}
        if not known.keys() >= set(down):
            self._later(hold_ms / 1000, partial(self._act, overlay))
        self._act(overlay)

    def _act(self, overlay: Overlay) -> None:
        with self._lock:
            now_s, due_s = time.monotonic(), self._due_s[overlay]
            overlay.cuts.set_pathless(frozenset(link for link in due_s if due_s[link] <= now_s))
