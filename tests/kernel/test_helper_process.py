"""One process calls the methods of an object in another."""

import contextlib
import os
import socket
import threading

import pytest

from reknit.kernel.helper_process import Channel, WithDescriptors


class Service:
    def __init__(self):
        self.notes, self.may_answer = [], threading.Event()

    def note(self, text):
        self.notes.append(text)

    def read_notes(self):
        return self.notes

    def stall(self):
        self.may_answer.wait(5)
        return "late"

    def pass_back(self, value, descriptor):
        return WithDescriptors(value, [descriptor])

    def fail(self):
        raise KeyError("no")


@pytest.fixture
def served():
    ours, theirs = map(Channel, socket.socketpair())
    service = Service()

    def serve():
        with contextlib.suppress(EOFError), contextlib.closing(theirs):
            while True:
                theirs.serve_one(service, lambda method, error: f"{method}: {error!r}")

    (thread := threading.Thread(target=serve)).start()
    yield ours, service
    ours.close()
    thread.join()


def test_an_order_has_no_answer_and_keeps_its_place(served):
    channel, _ = served
    channel.on_late = pytest.fail
    channel.tell("note", "first")
    assert channel.ask("read_notes") == ["first"]


def test_a_late_answer_is_kept_and_not_taken_for_the_next(served):
    (channel, service), late = served, []
    channel.on_late = late.append
    with pytest.raises(TimeoutError):
        channel.ask("stall", timeout_s=0.01)
    service.may_answer.set()
    assert channel.ask("read_notes") == [] and late == ["late"]


def test_descriptors_travel_both_ways_and_are_not_inherited(served):
    channel, _ = served
    with open(os.devnull) as file:
        value, (descriptor,) = channel.ask("pass_back", 7, descriptors=[file.fileno()])
        with open(descriptor):
            assert value == 7 and os.path.sameopenfile(descriptor, file.fileno())
            assert not os.get_inheritable(descriptor)


def test_an_error_becomes_the_answer_and_the_helper_goes_on(served):
    channel, _ = served
    assert channel.ask("fail") == "fail: KeyError('no')"
    assert channel.ask("read_notes") == []
