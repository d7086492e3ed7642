"""Hands events to the plugins that observe them."""

import logging
import threading
from collections.abc import Callable
from functools import partial

import pluggy

from reknit.records.events import EventLog
from reknit.v1.result_pb2 import Event

Observer = Callable[[Event], None]

_log = logging.getLogger(__name__)


def observers(manager: pluggy.PluginManager) -> list[Observer]:
    """Give a function for each plugin that observes. It logs what the plugin raises."""
    plugins = manager.get_plugins()
    return [
        partial(
            _tell,
            manager.subset_hook_caller("reknit_observe", plugins - {each.plugin}),
            each.plugin_name,
        )
        for each in manager.hook.reknit_observe.get_hookimpls()
    ]


def start_observers(manager: pluggy.PluginManager, events: EventLog) -> list[threading.Thread]:
    """Give each observer a thread, so that one that hangs holds up no other."""
    threads = [
        threading.Thread(target=_follow, args=(each, events, events.last_number), daemon=True)
        for each in observers(manager)
    ]
    for thread in threads:
        thread.start()
    return threads


def _follow(observer: Observer, events: EventLog, after: int) -> None:
    while batch := events.read(after, None):
        after = batch[-1].number
        for event in batch:
            observer(event)


def _tell(hook: pluggy.HookCaller, name: str, event: Event) -> None:
    own_copy = Event()
    own_copy.CopyFrom(event)
    try:
        hook(event=own_copy)
    except Exception as error:
        # Not an event: the observer might fail on that one too, for ever.
        _log.warning("observer %s failed on event %d: %r", name, event.number, error)
