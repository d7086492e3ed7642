"""Stored scenarios may have a network's timers under the name of its protocol."""

import pytest

from reknit.inputs.problems import Problems
from reknit.inputs.workloads import read_timers
from reknit.model import Timers
from reknit.v1.scenario_pb2 import Network

GIVEN = {"hello_s": 2, "dead_s": 9, "bfd": True, "bfd_interval_ms": 50}


@pytest.mark.parametrize("routing", ["ospf", "isis", "bgp"])
def test_the_former_field_reads_as_timers_and_goes_before_them(routing):
    for fields in ({"timers": GIVEN}, {routing: GIVEN}, {routing: GIVEN, "timers": {"hello_s": 5}}):
        for where in ({"routing": routing}, {"routers": [{"routing": routing}]}):
            assert read_timers(Problems(), "red", Network(**where, **fields)) == Timers(2, 9, 50)
