import pickle
from dataclasses import fields, replace
from functools import cached_property

import pytest

from reknit.model import (
    Ledger,
    Link,
    Node,
    Path,
    Plan,
    Route,
    Snapshot,
    Spectrum,
    Substrate,
    Violation,
    VirtualLink,
    verify_embedding,
    verify_plan,
)
from support.models import crashed, embed, links_down, nodes_down, state_of

RING = {"AB": 10, "BC": 10, "CD": 10, "DA": 10, "CE": 10, "EA": 10}


def test_a_fork_leaves_its_ledger_alone():
    ledger = state_of(RING).ledger
    fork = ledger.fork()
    fork.book_path(Path(tuple("ABC"), 4))
    assert (fork.free_bps["A", "B"], fork.fork().free_bps["B", "C"]) == (6, 6)
    assert ledger.free_bps["A", "B"] == 10


def test_a_pool_reserves_its_largest_member():
    ledger = state_of(RING).ledger
    small, large = (Path(tuple("AB"), bps, backup=True, pool="p") for bps in (4, 7))
    ledger.book_path(small)
    assert ledger.fits(large)
    ledger.book_path(large)
    assert ledger.free_bps["A", "B"] == 3
    ledger.release_path(large)
    assert ledger.free_bps["A", "B"] == 6


def test_spectrum_is_not_booked_twice_or_past_its_end():
    ledger = Ledger(Substrate.of([Node("A", 0), Node("B", 0)], [Link("A", "B", 10, slots=8)]))

    def lightpath(first, slots):
        return Path(tuple("AB"), 1, spectrum=Spectrum(first, slots))

    ledger.book_path(lightpath(2, 3))
    assert [ledger.fits(lightpath(first, 2)) for first in range(8)] == [1, 0, 0, 0, 0, 1, 1, 0]
    ledger.release_path(lightpath(2, 3))
    assert ledger.fits(lightpath(0, 8))


def test_a_failure_releases_what_it_broke_and_nothing_else():
    state = state_of(RING)
    links = {"ab": ("AB", 3), "bc": ("BC", 4), "ca": ("CDA", 5)}
    embed(state, "red", {"a": "A", "b": "B", "c": "C"}, links, millicpu=7)
    assert state.fail(nodes_down("B")) == {"red": ["ab", "bc"]}
    assert [state.ledger.free_bps[tuple(key)] for key in ("AB", "BC", "CD")] == [10, 10, 5]
    assert (state.ledger.free_millicpu["B"], state.ledger.free_millicpu["A"]) == (100, 93)
    assert state.embeddings["red"].former_hosts == {"b": "B"}
    assert state.fail(links_down("CE")) == {}


def test_a_backup_keeps_a_link_up_and_losing_one_affects_nothing():
    def protected():
        state = state_of(RING)
        plain = embed(state_of(RING), "red", {"a": "A", "b": "B"}, {"ab": ("AB", 3)})
        route = Route((Path(tuple("AB"), 3), Path(tuple("ADCB"), 3, backup=True)))
        state.add(replace(plain, routes={"ab": route}))
        return state

    state = protected()
    assert state.fail(links_down("AB")) == {"red": ["ab"]}
    assert [path.nodes for path in state.embeddings["red"].routes["ab"].active(3)] == [
        tuple("ADCB")
    ]
    assert protected().fail(links_down("CD")) == {"red": []}


class Meddler:
    """While it is pickled, it does to its owner what another thread could."""

    def __reduce__(self):
        for name, member in vars(type(self.owner)).items():
            if isinstance(member, cached_property):
                getattr(self.owner, name)
        return str, ()


def test_a_value_can_be_pickled_while_another_thread_reads_it():
    state = state_of(RING)
    embed(state, "red", {"a": "A", "b": "B"}, {"ab": ("AB", 3)})
    red = state.embeddings["red"]
    for value in (red, red.network, red.links["ab"], state.substrate):
        unread, meddler = replace(value), Meddler()
        vars(unread)["meddler"], meddler.owner = meddler, unread
        copy = pickle.loads(pickle.dumps(unread))
        assert all(getattr(copy, f.name) == getattr(value, f.name) for f in fields(value))


def test_a_plugin_cannot_change_its_snapshot():
    state = state_of(RING)
    embed(state, "red", {"a": "A", "b": "B"}, {"ab": ("AB", 3)})
    snapshot = Snapshot(pickle.loads(pickle.dumps(state)))
    for mapping in (
        snapshot.embeddings,
        snapshot.embeddings["red"].hosts,
        snapshot.substrate.nodes,
    ):
        with pytest.raises(TypeError):
            mapping["x"] = None


@pytest.fixture
def broken():
    """Router b of red has crashed, E is down, and blue holds half of C-D."""
    state = state_of({**RING, "AF": 10})
    links = {"ab": ("AB", 6), "ac": ("AF", 1)}
    hosts = {"a": "A", "b": "B", "c": "F"}
    embed(state, "red", hosts, links, locations={"b": "ABCE"}, millicpu=60)
    embed(state, "blue", {"x": "C", "y": "D"}, {"xy": ("CD", 5)}, millicpu=50)
    state.fail(crashed("red/b") | nodes_down("E"))
    return state


def restart(host="B", path="AB", bps=6, **more):
    return Plan({("red", "b"): host}, {("red", "ab"): Route.along(path, bps)}, **more)


def test_the_verifier_passes_a_sound_plan(broken):
    verify_plan(broken, restart())
    broken.apply(restart())
    assert broken.embeddings["red"].whole


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        (restart(path="ADCB"), "link C-D has 5e-06 of 6e-06"),
        (restart(path="AECB"), "link A-E is down"),
        (restart(path="ACB"), "link A-C does not exist"),
        (restart(path="BA"), "does not run from A to B"),
        (restart(path="ADAB"), "loop"),
        (restart(bps=5), "reserves too little"),
        (restart(bps=6.0), "must be an int"),
        (restart("C", "ABC"), "overbooks the CPU"),
        (restart("D", "AD"), "may not run on D"),
        (restart("E", "AE"), "node E is down"),
        (restart("Z", "AZ"), "does not exist"),
        (restart(gap=float("nan")), "gap"),
        (restart(standbys={("red", "s"): "B"}), "share node B"),
        (restart(standbys={("red", "a"): "D"}), "is taken"),
        (Plan({("red", "a"): "D"}), "which is up"),
        (Plan(routes={("blue", "xy"): Route.along("CD", 5)}), "which is up"),
        (Plan(routes=restart().routes), "router that is down"),
        (Plan({("green", "b"): "B"}), "does not exist"),
        (None, "expected a Plan"),
    ],
)
def test_the_verifier_refuses_a_bad_plan(broken, plan, complaint):
    with pytest.raises(Violation, match=complaint):
        verify_plan(broken, plan)


def test_the_verifier_adds_up_the_paths_of_one_plan():
    state = state_of(RING)
    for name in ("red", "blue"):
        embed(state, name, {"a": "A", "b": "B"}, {"ab": ("AB", 5)})
    embed(state, "green", {"a": "C", "b": "D"}, {"ab": ("CD", 1)})
    state.fail(links_down("AB"))
    with pytest.raises(Violation, match="link C-D"):
        verify_plan(
            state, Plan(routes={(n, "ab"): Route.along("ADCB", 5) for n in ("red", "blue")})
        )


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"hosts": {"a": "A"}}, "exactly the routers"),
        ({"hosts": {"a": "A", "b": "A"}}, "share node A"),
        ({"routes": {}}, "exactly the links"),
        ({"standbys": {"s0": "C"}}, "must start on D"),
        ({"added": (VirtualLink("extra", "a", "z", 1),)}, "parallel to no requested link"),
        ({"routes": {"ab": Route((Path(tuple("AB"), 3),), 0, (("a", "b"),))}}, "backup route"),
    ],
)
def test_the_verifier_refuses_a_bad_embedding(change, complaint):
    sound = embed(state_of(RING), "red", {"a": "A", "b": "B"}, {"ab": ("AB", 3)}, standbys="D")
    with pytest.raises(Violation, match=complaint):
        verify_embedding(state_of(RING), sound.network, replace(sound, **change))
