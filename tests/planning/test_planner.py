"""A planning process follows the controller's books."""

import contextlib
import threading

import pytest

from reknit.planning.books import Books
from reknit.planning.planner import Planner
from support.models import embed, links_down, state_of


def test_a_request_that_cannot_be_sent_loses_no_change():
    ring = {"AB": 10, "BC": 10, "CA": 10}
    books = Books(state_of(ring))
    red = embed(state_of(ring), "red", {"a": "A", "b": "B"}, {"ab": ("AB", 3)})
    with contextlib.closing(Planner()) as planner:
        planner.start(books, ())
        books.change("add", red)
        with pytest.raises(TypeError, match="pickle"):
            planner.request(("prepare", threading.Lock()))
        assert links_down("AB") in planner.request(("failures",))
