"""The laws of the figures and the verdict, on made-up records."""

import os
from math import inf
from random import Random
from typing import NamedTuple

import pytest

from reknit.dataplane.instruments.readings import Sighting, Sweep, Watched
from reknit.inputs.specs import Expectation
from reknit.records.attribution import Kind
from reknit.records.bounds import measured_bounds
from reknit.records.outages import measure, traffic_in
from reknit.records.verdict import judge
from reknit.v1.result_pb2 import AffectedLink, Incident, Result
from support.records import LINE, MS, change_to, network, record_of, span

END_MS, RANKS = 9000, ["passed", "inconclusive", "failed"]
LINKS, ENDS = ("ab", "bc", "cd", "da"), ("ab", "bc", "cd", "ad", "ac", "bd")
SUBJECTS = [
    *((f"{a}-{b}",) for a, b in LINKS),
    *map(tuple, ENDS),
    ("a", "c", "video"),
    ("b", "a", "copy"),
]
SEEDS = pytest.mark.parametrize("first", range(0, int(os.environ.get("LAW_SEEDS", "500")), 250))


class Story(NamedTuple):
    """One network's faults as (kind, at, applied, links), and its gaps as (subject, from, to)."""

    name: str
    changes: list
    gaps: list
    has_pairs: bool


def draw(random, name="red"):
    changes, dark, at_ms = [], {subject: [] for subject in SUBJECTS}, 100
    for _ in range(random.randint(1, 5)):
        at_ms += random.choice([7, 60, 400, 1200]) + random.random()
        kind = random.choice([Kind.FAULT] * 4 + [Kind.FOUND, Kind.REPAIR, Kind.DISTURBANCE])
        links = [f"{a}-{b}" for a, b in random.sample(LINKS, random.randint(1, 2))]
        changes.append((kind, at_ms, at_ms + random.choice([3, 40, 300]), links))
        for subject in [*((link,) for link in links), *random.sample(SUBJECTS, 3)]:
            start_ms = at_ms + random.choice([-0.5, -0.5, -0.5, 20, 700])
            length_ms = random.choice([4, 30, 49, 51, 120, 900, *[inf] * (random.random() < 0.1)])
            dark[subject].append((start_ms, min(END_MS, start_ms + length_ms)))
    gaps = []
    for subject, times in dark.items():
        for start_ms, end_ms in sorted(times):
            if gaps and gaps[-1][0] == subject and start_ms <= gaps[-1][2]:
                gaps[-1] = subject, gaps[-1][1], max(end_ms, gaps[-1][2])
            else:
                gaps.append((subject, start_ms, end_ms))
    return Story(name, changes, gaps, random.random() < 0.5)


def play(*stories, shuffle=lambda items: None, **more):
    """Give the record, and the first story's changes."""
    spans, watched, changes = [], [], []
    for story in stories:
        kept = [each for each in SUBJECTS if story.has_pairs or len(each) != 2]
        watched += [(story.name, *each) for each in kept]
        spans += [
            span((story.name, *subject), start, end, has_ended=end < END_MS)
            for subject, start, end in story.gaps
            if subject in kept
        ]
        hit = network(story.name, *LINKS)
        changes += [change_to(hit, *times, *links, kind=k) for k, *times, links in story.changes]
    own = changes[: len(stories[0].changes)]
    for each in (spans, watched, changes):
        shuffle(each)
    return record_of(spans, changes, watched, END_MS, **more), own


def figures(record, changes):
    """Give each incident's outage, and those of its links; -1 for one that is absent."""
    found = []
    for change in (each for each in changes if each.incident):
        links = [AffectedLink(network=n, name=v, restored=True) for n, v in sorted(change.links)]
        measure(record, change, incident := Incident(links=links), [])
        found += [
            e.outage_ms if e.HasField("outage_ms") else -1 for e in (incident, *incident.links)
        ]
    return found


def verdict(record, limit_ms=50, only=()):
    expect, result = Expectation(limit_ms, only=frozenset(only)), Result()
    judge(result, expect, measured_bounds(record, expect, 0), {})
    return result.verdict


def stories(first):
    for seed in range(first, first + 250):
        yield (random := Random(seed)), draw(random)


@SEEDS
def test_the_verdict_is_that_of_counting_milliseconds(first):
    seen = set()
    for random, story in stories(first):
        dark = {subject: set() for subject in SUBJECTS}
        for subject, start_ms, end_ms in story.gaps:
            dark[subject].update(range(round(start_ms), round(end_ms)))
        for a, b in LINKS if story.has_pairs else ():
            dark[f"{a}-{b}",] &= dark[min(a, b), max(a, b)]
        longest_ms = 0
        for times in (each for s, each in dark.items() if story.has_pairs or len(s) != 2):
            starts, ends = (sorted(t for t in times if t + step not in times) for step in (-1, 1))
            runs = [
                inf if b == END_MS - 1 else b - a + 1 for a, b in zip(starts, ends, strict=True)
            ]
            longest_ms = max([longest_ms, *runs])
        limit_ms = random.choice([20, 50, 500, 2000])
        seen.add(found := verdict(play(story)[0], limit_ms))
        # A gap is known to two probe intervals, and an excuse begins after two more.
        assert found == "failed" if longest_ms > limit_ms + 3 else True, story
        assert found == "passed" if longest_ms < limit_ms - 4 else True, story
        assert found != "passed" if longest_ms > limit_ms + 1 else True, story
    assert seen == set(RANKS)


@SEEDS
def test_a_longer_outage_never_gives_a_better_figure_or_verdict(first):
    for random, story in stories(first):
        subject, start_ms, end_ms = story.gaps[at := random.randrange(len(story.gaps))]
        following = [gap[1] - 1 for gap in story.gaps[at + 1 : at + 2] if gap[0] == subject]
        later_ms = max(end_ms, min([END_MS, end_ms + random.choice([1, 50, inf]), *following]))
        longer = story._replace(gaps=[*story.gaps[:at], (subject, start_ms, later_ms)])
        longer.gaps.extend(story.gaps[at + 1 :])
        before, after = play(story), play(longer)
        assert RANKS.index(verdict(after[0])) >= RANKS.index(verdict(before[0])), story
        # Who owns a gap that nothing injected is decided by what is found while it lasts.
        if all(kind is not Kind.FOUND for kind, *_ in story.changes):
            pairs = zip(figures(*before), figures(*after), strict=True)
            assert all(then <= now for then, now in pairs), story


@SEEDS
def test_the_parts_add_up_to_the_total(first):
    shared = 0
    for _, story in stories(first):
        record, changes = play(story)
        for gap in record.every_span():
            shares = [s.lost for each in changes if (s := record.changes.share(each, gap))]
            assert min(shares, default=0) >= 0 and sum(shares) <= gap.lost, story
            assert sum(shares) == gap.lost or record.changes.owner(gap) is None, story
            shared += sum(map(bool, shares)) > 1
            parts = traffic_in(record, gap)
            assert sum(part.length_ns for part in parts) <= gap.length_ns
    assert shared > 20


@SEEDS
def test_a_fault_that_hits_nothing_changes_nothing(first):
    for random, story in stories(first):
        at_ms = random.uniform(0, 4000)
        idle = Story("red", [(Kind.FAULT, at_ms, at_ms + 5, [])], [], story.has_pairs)
        before, after = play(story), play(story, idle)
        assert (figures(*before), verdict(before[0])) == (figures(*after), verdict(after[0]))
        assert figures(*play(idle, story)) == [-1]


@SEEDS
def test_names_order_and_other_networks_change_nothing(first):
    for random, story in stories(first):
        record, changes = play(story)
        expected = figures(record, changes), verdict(record)
        other = draw(random, "blue")
        record, changes = play(story._replace(name="zinc"), other, shuffle=random.shuffle)
        assert (figures(record, changes), verdict(record, only=["zinc"])) == expected, story
        worst = max(expected[1], verdict(play(other)[0]), key=RANKS.index)
        assert verdict(record) == worst


@SEEDS
def test_time_without_a_witness_never_passes(first):
    for _, story in stories(first):
        record, _ = play(story)
        before = verdict(record, 5000)
        record.take(Sweep(born_ns=(END_MS + 1) * MS, now_ns=(END_MS + 2) * MS, lag_ns=0))
        assert RANKS.index(verdict(record, 5000)) >= 1 and record.unwatched_ns == 251 * MS
        assert verdict(record, 5000) == "inconclusive" or before == "failed"


LINK, PAIR, FLOW = ("red", "a-b"), ("red", "a", "b"), ("red", "a", "c", "video")


@pytest.mark.parametrize(
    ("length_ms", "stalled_ms", "expected"),
    [(50, 0, 0), (50.1, 0, 1), (54, 0, 1), (54.1, 0, 2), (80, 30, 1), (90, 30, 2)],
)
def test_the_judge_compares_bounds(length_ms, stalled_ms, expected):
    gap = span(LINK, 100, 100 + length_ms, interval_ms=2, stalled_ns=stalled_ms * MS)
    assert verdict(record_of([gap])) == RANKS[expected]


def test_a_link_is_excused_only_while_its_routers_reach_each_other():
    cut, dead = change_to(LINE, 100, 105, "a-b"), span(LINK, 100, END_MS, has_ended=False)
    assert figures(record_of([dead], [cut]), [cut]) == [inf, inf]
    assert figures(record_of([dead, span(PAIR, 100, 3100)], [cut]), [cut]) == [3000, inf]
    assert figures(record_of([dead], [cut], [("red", "b", "c")]), [cut]) == [inf, inf]
    brief = span(LINK, 100, 200)
    assert verdict(record_of([brief], watched=[PAIR], interval_ms=250)) == "failed"


def test_sparse_probes_matter_only_where_a_fault_struck():
    cut = change_to(LINE, 100, 105, "a-b")
    cut.sightings = {("red", "b", "c"): Sighting(90 * MS, 90 * MS)}
    assert verdict(record_of([], [cut], [LINK], interval_ms=90)) == "passed"
    cut.sightings[LINK] = Sighting(90 * MS, 90 * MS)
    assert verdict(record_of([], [cut], [LINK], interval_ms=90)) == "inconclusive"


def test_a_slow_flow_cannot_vouch_for_itself_alone():
    record = record_of([], [change_to(LINE, 100, 105, "a-b")], [LINK, FLOW], interval_ms=900)
    assert (verdict(record), verdict(record, only=["red/video"])) == ("passed", "inconclusive")


def test_a_gap_amid_random_loss_is_judged_too():
    assert verdict(record_of([], watched=[LINK], lossy=[span(LINK, 100, 180)])) == "failed"


def test_a_stall_matters_during_a_silent_fault_or_when_it_is_long():
    silent = change_to(LINE, 1000, 1350, "a-b", kind=Kind.DISTURBANCE)
    silent.sightings = {LINK: Sighting(MS, 2 * MS)}
    for times_ms, expected in (((400, 900), 0), ((900, 1400), 1), ((2000, 3000), 1)):
        stalls = [tuple(ms * MS for ms in times_ms)]
        assert verdict(record_of([], [silent], [LINK], stalls=stalls)) == RANKS[expected]


@pytest.mark.parametrize(("has_ended", "outage_ms"), [(True, -1), (False, inf)])
def test_darkness_across_a_restart_is_unknown_unless_it_never_ends(has_ended, outage_ms):
    cut = change_to(LINE, 100, 105, "a-b")
    record = record_of([span(LINK, 100, 500, has_ended=False)], [cut], now_ms=500)
    later, watched = [span(LINK, 600, 900, has_ended)], [Watched(LINK, 600 * MS, inf, MS)]
    spans = (later, []) if has_ended else ([], later)
    record.take(Sweep(590 * MS, 900 * MS, 250 * MS, *spans, watched=watched))
    assert figures(record, [cut]) == [outage_ms] * 2


def test_a_fault_that_is_found_late_gets_its_own_blackouts():
    first, gap = change_to(LINE, 100, 105, "a-b"), span(("red", "a", "c"), 3000, 3600)
    first.watched_until_ns["red"] = 6000 * MS
    silent = change_to(LINE, 3000, inf, "b-c", kind=Kind.DISTURBANCE)
    found, by_hand = (
        change_to(LINE, 3000, 3600, "b-c"),
        change_to(LINE, 3590, 3600, "b-c", kind=Kind.FOUND),
    )
    for later in ([], [silent], [silent, found], [by_hand]):
        assert record_of([gap], [first, *later]).changes.owner(gap) is [first, *later][-1]
