"""What the witness makes of the arrivals of probes, with no kernel and no clock."""

from random import Random

import pytest

from reknit.dataplane.instruments.gaps import History
from reknit.dataplane.instruments.readings import ProbedEnds
from reknit.dataplane.instruments.streams import Probed, Stalls, Stream
from reknit.records.intervals import IntervalSet

MS = 1_000_000


class Link:
    """Two streams, of which probe n is sent at n ms."""

    def __init__(self, interval_ms=1):
        self.stalls, self.interval_ms, self.settled = Stalls(), interval_ms, []
        self.probed = Probed(("red", "a-b"), ProbedEnds(("a", "b"), (b"", b"")), self.stalls)
        self.probed.streams = [Stream(side, side, b"", History(-MS)) for side in (0, 1)]
        self.probed.pace(interval_ms * MS, -2 * MS)
        self.probed.watched_ns = -MS

    def deliver(self, side, number, sent_ms=None, delay_ms=0):
        sent_ns = int((number * self.interval_ms if sent_ms is None else sent_ms) * MS)
        stream = self.probed.streams[side]
        stream.sent = max(stream.sent, number + 1)
        stream.history.record((number, sent_ns, sent_ns + int(delay_ms * MS) + 50))

    def play(self, count, is_lost):
        """Send on up to a number, sweeping as the witness does."""
        for number in range(self.probed.streams[0].sent, count):
            for side, stream in enumerate(self.probed.streams):
                stream.sent = number + 1
                if not is_lost(side, number):
                    self.deliver(side, number)
            if number % (100 // self.interval_ms) == 0:
                self.sweep(number * self.interval_ms)
        return self

    def sweep(self, now_ms, delay_ms=0, is_last=False):
        settled, loose = self.probed.sweep(int(now_ms * MS) + 100, delay_ms * MS, is_last)
        self.settled += settled
        return [(round(s.start_ns / MS), round(s.length_ns / MS), s.has_ended) for s in loose]

    def blackouts(self):
        return [(round(each.start_ns / MS), round(each.length_ns / MS)) for each in self.settled]

    def outage(self, fault_ms, applied_ms, until_ms=0):
        """Give the longest darkness around a fault and its losses, or else what may be unseen."""
        times_ns = [int(ms * MS) for ms in (fault_ms, applied_ms, until_ms)]
        if not (seen := self.probed.confirm(*times_ns)):
            return None
        now_ns = max(each.history.last[2] for each in self.probed.streams) + 1
        settled, loose = self.probed.sweep(now_ns, 0, False)
        self.settled += settled
        spans = [*self.settled, *loose]
        spans = [
            s for s in spans if s.end_ns > times_ns[0] and s.start_ns - s.transit_ns < times_ns[1]
        ]
        longest_ns = max((each.length_ns for each in spans), default=seen.unseen_ns)
        return longest_ns / MS, sum(each.lost for each in spans)


def one_way(*probes):
    """Make arrivals from sequence numbers, sent at that many ms, or from (number, ms) pairs."""
    link = Link()
    del link.probed.streams[1]
    for probe in probes:
        link.deliver(0, *(probe if isinstance(probe, tuple) else (probe,)))
    return link


def test_the_outage_runs_from_the_last_probe_before_to_the_first_after():
    assert one_way(1, 2, 3, 9, 10).outage(3.5, 8.5) == (6, 5)


def test_there_is_no_outage_figure_until_a_probe_gets_through():
    assert one_way(1, 2, 3).outage(3.5, 8.5) is None
    assert one_way().outage(3.5, 8.5) is None


def test_a_gap_that_began_before_the_detection_counts_whole():
    assert one_way(1, 2, 40, 41).outage(30, 39.5) == (38, 37)


def test_other_incidents_gaps_are_not_counted():
    assert one_way(1, 50, 51, 52, 55, 56, 99).outage(52.5, 54.5) == (3, 2)


def test_a_break_between_two_probes_shows_as_one_interval():
    assert one_way(1, 2, 3, 4).outage(2.2, 2.7) == (1, 0)


def test_a_late_sender_is_not_taken_for_the_outage():
    assert one_way((1, 1), (2, 20), (5, 23), (6, 24)).outage(1.5, 22.5) == (3, 2)


def test_a_break_within_a_stall_may_have_been_as_long_as_that():
    link = one_way((1, 1), (2, 20), (3, 21))
    link.stalls.note(2 * MS, 20 * MS)
    assert link.outage(5, 9) == (19, 0)


def test_an_outage_is_still_known_after_minutes_of_random_loss():
    random = Random(0)
    link = Link().play(20_000, lambda _, n: 3 <= n < 300 or (n > 310 and random.random() < 0.3))
    assert link.outage(2.5, 299.5) == (298, 2 * 297)
    assert len(link.probed.streams[0].history.gaps) <= 2048


def test_a_blackout_lasts_while_any_stream_is_dark():
    link = Link().play(2000, lambda side, n: 100 + 300 * side <= n < 500 + 300 * side)
    assert link.blackouts() == [(99, 701)] and link.settled[0].lost == 800


def test_a_darkness_that_two_streams_see_at_different_times_is_as_long_as_either_saw():
    link = Link()
    for number in range(100):
        for side, first in enumerate((20, 26)):
            if not first <= number < first + 10:
                link.deliver(side, number, delay_ms=8)
    link.sweep(1000, 8)
    assert link.blackouts() == [(33, 11)]
    assert [(each.lost, each.most_lost) for each in link.settled] == [(20, 10)]


def test_one_that_goes_on_is_shown_and_then_recorded_once():
    link = Link().play(1001, lambda _, n: n > 100)
    assert link.sweep(1000) == [(100, 900, False)] and not link.settled
    assert link.play(1011, lambda *_: False).sweep(1010) == [(100, 901, True)]
    assert link.play(2000, lambda *_: False).blackouts() == [(100, 901)]


@pytest.mark.parametrize("interval_ms", [1, 10, 50])
def test_two_intervals_are_always_seen_and_one_lost_probe_is_only_loss(interval_ms):
    link = Link(interval_ms).play(1000, lambda side, n: n in (100, 101, 120, 121) or n == 900)
    assert link.blackouts() == [(n * interval_ms, 3 * interval_ms) for n in (99, 119)]


def test_one_lost_probe_is_a_blackout_if_a_fault_explains_it():
    link = Link().play(110, lambda _, n: n == 100)
    assert link.outage(99.5, 100.5) == (2, 2)
    assert link.play(1000, lambda *_: False).blackouts() == [(99, 2)]


def test_so_it_is_after_a_recovery_that_took_long():
    link = Link().play(1000, lambda _, n: n == 100)
    assert not link.settled and link.outage(99.5, 900) == (2, 2)


def test_the_longest_gap_that_loss_explains_is_reported_once():
    random = Random(0)
    link = Link().play(3000, lambda _, n: 1500 <= n < 1520 or (n != 1520 and random.random() < 0.7))
    (gap,) = link.probed.take_lossy()
    assert gap.lost >= 20 and not link.settled and not link.probed.take_lossy()


@pytest.mark.parametrize("loss", [0.001, 0.01, 0.1, 0.3, 0.6, 0.8])
@pytest.mark.parametrize("spell", [200, 15_000])
def test_random_loss_is_loss_and_darkness_amid_it_is_still_seen(loss, spell):
    random = Random(f"{loss}/{spell}")

    def is_lost(side, n):
        return 8000 <= n < 8350 or (7900 <= n < 7900 + spell and random.random() < loss)

    ((start, length),) = Link().play(9000 + spell, is_lost).blackouts()
    assert start <= 7999 and 8350 <= start + length < start + 400


def test_a_probe_that_is_overtaken_is_not_lost_and_a_duplicate_not_counted():
    link = one_way(*range(10), *range(40, 50))
    for number in (*range(10, 20), *range(25, 40), 12, 45):
        link.deliver(0, number, delay_ms=40)
    link.sweep(49)
    link.deliver(0, 50, 600)
    link.sweep(600)
    count = link.probed.count(600 * MS, 0)
    assert (count.sent, count.received, count.lost) == (51, 46, 5)
    assert link.blackouts() == [(19, 6)]


def test_probes_on_a_long_way_are_not_dark():
    link = Link().play(100, lambda *_: False).play(101, lambda *_: True)
    for stream in link.probed.streams:
        stream.sent = 700
    assert link.sweep(700, delay_ms=500) == [] and link.sweep(700) == [(99, 601, False)]


def test_a_stall_is_no_blackout_and_is_named_at_the_edge_of_one():
    link = one_way(*range(10), (10, 400), (11, 401))
    link.stalls.note(10 * MS, 400 * MS)
    link.stalls.note(405 * MS, 435 * MS)
    link.deliver(0, 15, 435)
    link.deliver(0, 16, 900)
    link.sweep(900)
    assert link.blackouts() == [(401, 34)] and round(link.settled[0].stalled_ns / MS) == 30
    assert [(end - start) / MS for start, end in link.stalls.notable] == [390, 30]


def test_darkness_counts_only_once_a_network_is_up():
    link = Link()
    link.probed.watched_ns = 500 * MS
    link.play(2000, lambda _, n: 10 <= n < 100 or 300 <= n < 800)
    assert link.blackouts() == [(500, 300)]


@pytest.mark.parametrize("seed", range(20))
def test_spells_agree_with_counting(seed):
    random, spells, covered = Random(seed), IntervalSet(), set()
    for _ in range(random.randrange(12)):
        start, end = sorted(random.randrange(60) for _ in "ab")
        spells.add(start, end := min(end, start + 9))
        covered.update(range(start, end))
    rest = [n for start, end in spells.outside(10, 50) for n in range(start, end)]
    assert spells.total == len(covered) and rest == sorted(set(range(10, 50)) - covered)


def test_probes_that_are_on_their_way_or_overtaken_are_not_yet_lost():
    link = one_way(*range(80), *range(82, 90), *range(91, 95))
    link.probed.streams[0].sent = 100
    count = link.probed.count(100 * MS, 10 * MS)
    assert (count.due, count.due_lost, count.lost) == (89, 2, 2)


def test_what_was_on_its_way_to_a_receiver_that_went_down_is_lost():
    link = one_way()
    link.probed.streams[0].history.deaf_ns = 100 * MS
    for number in (*range(100), *range(105, 200)):
        link.deliver(0, number, delay_ms=30)
    assert link.outage(100, 105) == (36, 35)


def test_a_blackout_has_the_interval_of_its_own_time():
    link = Link()
    link.play(60, lambda *arguments: 20 <= arguments[-1] < 30)
    link.probed.pace(5 * MS, 60 * MS)
    (span,), _ = link.probed.sweep(1000 * MS, 0, is_last=False)
    assert (span.length_ns, span.interval_ns) == (11 * MS, MS)
