"""The figures of a flow, from records that are made by hand."""

from math import inf
from random import Random

import pytest

from reknit.dataplane.flows.readings import SLOT_NS, FlowOrder, FlowReport, Hole, Slot
from reknit.model import Flow
from reknit.records.attribution import Kind
from reknit.records.flow_track import FlowTrack
from reknit.records.impacts import Impact
from support.records import LINE, change_to, record_of, span

MS = 1_000_000
START_NS = 1000 * MS


def track_of(lost, until_ms=9000, interval_ms=1.0, delay_ms=lambda at_ms: 2, unsent=0):
    """Play a flow of 125-byte packets, of which those with the numbers in `lost` are lost."""
    flow = Flow("f", "a", "b", False, round(1e6 / interval_ms), 125)
    order = FlowOrder("red", flow, 1, ("a", "b"), ("", ""), 0, 1500, 1.0)
    slots, holes, last, count = {}, [], None, int(until_ms / interval_ms)
    for number in range(count):
        sent_ns = START_NS + round(number * interval_ms * MS)
        slot = slots.setdefault(sent_ns // SLOT_NS, Slot())
        slot.sent_bytes, slot.unsent_bytes = slot.sent_bytes + 125, slot.unsent_bytes + unsent
        if number not in lost:
            arrived_ns = sent_ns + delay_ms(number * interval_ms) * MS
            slot = slots.setdefault(arrived_ns // SLOT_NS, Slot())
            slot.received_bytes += 125
            slot.delay_byte_ms += 125 * (arrived_ns - sent_ns) / MS
            if last and (missing := number - last[0] - 1):
                holes.append(Hole(last[2], arrived_ns, missing > 1, missing, last[1], sent_ns))
            last = number, sent_ns, arrived_ns
    times = START_NS, START_NS + until_ms * MS, last[2]
    counts = count, count - len(lost), len(lost), count - 1 - last[0]
    report = FlowReport(order, *times, *counts, interval_ms * MS, slots, holes)
    track = FlowTrack(report)
    track.take(report)
    return track


def change(at_ms, kind=Kind.FAULT, lasts_ms=5):
    return change_to(LINE, 1000 + at_ms, 1000 + at_ms + lasts_ms, "a-b", kind=kind)


def measure(track, own, *others):
    latest, key = track.latest, track.order.probe_key
    times_ms = latest.settled_ns / MS, latest.now_ns / MS
    dark = [span(key, *times_ms, has_ended=False, lost=latest.missing)] if latest.missing else []
    record = record_of(dark, [own, *others])
    for each in (own, *others):  # As the witness does while it waits.
        for _ in range(9):
            each.watched_until_ns[key] = Impact(record, track, each).quiet_ns
    return Impact(record, track, own).message(START_NS)


@pytest.mark.parametrize("seed", range(20))
def test_the_three_methods_agree_on_one_gap_within_their_accuracy(seed):
    random = Random(seed)
    interval_ms, true_ms = random.choice([0.3, 1, 1.92, 8]), random.uniform(10, 400)
    lost = {n for n in range(6000) if 1000 <= n * interval_ms < 1000 + true_ms}
    figures = measure(track_of(lost, 3000, interval_ms), change(1000))
    assert figures.lost == len(lost)
    assert 0 <= figures.outage_ms - true_ms <= 2 * interval_ms
    assert abs(figures.loss_derived_ms - true_ms) <= interval_ms
    assert -interval_ms <= figures.rate_derived_ms - true_ms <= interval_ms + 1


def test_of_two_gaps_each_method_says_something_else():
    figures = measure(track_of({*range(1000, 1030), *range(1800, 1850)}), change(1000))
    assert (figures.outage_ms, figures.loss_derived_ms, figures.rate_derived_ms) == (51, 80, 850)


def test_a_gap_after_a_calm_second_is_not_the_incidents():
    assert measure(track_of({*range(1000, 1030), *range(2100, 2150)}), change(1000)).lost == 30


@pytest.mark.parametrize("later", [change(1400), change(1430, Kind.FOUND)])
def test_each_gap_is_held_against_one_change(later):
    track = track_of({*range(1000, 1030), *range(1400, 1450)})
    assert measure(track, change(1000), later).lost == 30
    assert measure(track, later, change(1000)).lost == 50


@pytest.mark.parametrize("repair_ms", [1500, 5000])
def test_a_gap_that_a_repair_ends_is_all_its_incidents(repair_ms):
    track, changes = track_of(set(range(1000, repair_ms + 4))), (1000, repair_ms)
    cut, repair = change(changes[0]), change(changes[1], Kind.REPAIR)
    assert measure(track, cut, repair).loss_derived_ms == repair_ms - 996
    figures = measure(track, repair, cut)
    assert (figures.lost, figures.outage_ms) == (0, 6)


def test_faults_that_keep_a_flow_dark_share_its_packets_and_each_has_the_time_after_it():
    track, cuts = track_of(set(range(1000, 1600))), [change(1000), change(1200), change(1500)]
    figures = [measure(track, each, *(c for c in cuts if c is not each)) for each in cuts]
    assert [each.outage_ms for each in figures] == [601, 402, 102]
    assert [each.lost for each in figures] == pytest.approx([200, 300, 100], abs=2)
    assert sum(each.lost for each in figures) == 600


def test_a_repair_is_not_blamed_for_what_a_later_fault_killed_on_its_way():
    track = track_of(set(range(980, 1300)), delay_ms=lambda at: 120)
    repair, crash = change(1000, Kind.REPAIR, 150), change(1100)
    assert (measure(track, repair, crash).outage_ms, measure(track, crash, repair).lost) == (0, 320)


def test_a_flow_that_stays_dark_has_infinite_times():
    figures = measure(track_of(set(range(1000, 4000)), 4000), change(1000))
    assert (figures.lost, figures.warnings) == (3000, ["it did not come back"])
    assert figures.outage_ms == figures.loss_derived_ms == figures.rate_derived_ms == inf


def test_no_time_is_derived_from_steady_loss():
    figures = measure(track_of({*range(5, 9000, 50), *range(1010, 1040)}), change(1010))
    assert figures.outage_ms == 31
    assert not figures.HasField("loss_derived_ms")
    assert "loses packets all the time" in figures.warnings[0]


def test_a_longer_path_adds_delay_and_no_outage():
    figures = measure(track_of((), delay_ms=lambda at: 2 if at < 1000 else 9), change(1000))
    assert (figures.outage_ms, figures.lost) == (0, 0)
    assert figures.added_delay_ms == pytest.approx(7)


def test_a_rate_that_was_not_offered_is_said_and_allowed_for():
    figures = measure(track := track_of(set(range(1000, 1030)), unsent=125), change(1000))
    assert figures.loss_derived_ms == 60
    assert "sent 50% of it" in figures.warnings[0]
    assert "sent 50% of it" in track.totals().warnings[0]


def test_a_long_life_is_outlined_in_few_steps():
    track = track_of(set(range(10_000, 11_000)), 200_000, 10)
    trace, totals = track.life_trace(START_NS), track.totals()
    assert 300 <= len(trace.rate_mbps) <= 600
    dark_s = [trace.at_s + n * trace.step_s for n, mbps in enumerate(trace.rate_mbps) if not mbps]
    assert (dark_s[0], dark_s[-1]) == pytest.approx((100, 110), abs=2 * trace.step_s)
    assert (totals.goodput_mbps, totals.delay_ms) == pytest.approx((0.095, 2))
