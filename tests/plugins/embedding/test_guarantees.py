"""Every scheme keeps its guarantee under every set of failures, as the verifier claims."""

from dataclasses import replace
from itertools import combinations
from random import Random

import networkx
import pytest

from reknit.model import (
    Elements,
    Embedding,
    Guarantee,
    Path,
    Route,
    Violation,
    exposure,
    verify_embedding,
)
from reknit.plugin import Refused
from reknit.testing import check_state
from support.models import state_of
from support.survival import (
    MBPS,
    breaking_failures,
    embed,
    embed_or_none,
    instance,
    request,
    with_path,
)

LARGER, SMALL = (10, 24, 5, 7), (6, 12, 3, 3)
SCHEMES = [
    ("simple-gr", {}, "bandwidth", LARGER, 1),
    ("simple-plus", {}, "bandwidth", LARGER, 1),
    ("simple-op", {}, "bandwidth", (6, 10, 3, 2), 1),
    ("fbs", {}, "bandwidth", LARGER, 1),
    ("sbs", {}, "path", LARGER, 1),
    ("sn-ilp", {}, "bandwidth", (5, 8, 3, 2), 1),
    ("covine-fast", {"k": 1}, "connectivity", (10, 20, 6, 6), 1),
    ("covine-fast", {"k": 2}, "connectivity", (10, 26, 5, 6), 1),
    ("covine-fast", {"k": 3}, "connectivity", (7, 18, 4, 4), 1),
    ("covine-ilp", {"k": 1}, "connectivity", (7, 13, 4, 4), 1),
    ("covine-ilp", {"k": 2}, "connectivity", (6, 13, 3, 2), 1),
    ("covine-opt", {"k": 1}, "connectivity", (6, 10, 3, 2), 1),
    ("covine-opt", {"k": 2}, "connectivity", (5, 9, 3, 2), 1),
    ("spare-fast", {"k": 1}, "bandwidth", LARGER, 2),
    ("spare-fast", {"k": 2}, "bandwidth", (9, 28, 5, 9), 3),
    ("spare-opt", {}, "bandwidth", SMALL, 2),
    ("spare-min-ilp", {}, "bandwidth", SMALL, 2),
    ("spare-max-ilp", {"k": 1}, "bandwidth", SMALL, 2),
    ("spare-max-ilp", {"k": 2}, "bandwidth", (4, 6, 4, 6), 3),
]


@pytest.mark.parametrize(
    "given", [True, pytest.param(False, marks=pytest.mark.slow)], ids=["given", "free"]
)
@pytest.mark.parametrize(
    ("name", "options", "kind", "size", "connectivity"),
    SCHEMES,
    ids=[f"{s[0]}{s[1]}" for s in SCHEMES],
)
def test_the_guarantee_outlasts_every_set_of_failures(
    name, options, kind, size, connectivity, given
):
    k, accepted, is_exact = options.get("k", 1), 0, name.endswith(("-op", "-opt", "-ilp"))
    for seed in range(2 if is_exact else 6):
        state, network = instance(seed, *size, connectivity, given, (20 * k, 45 * k))
        for number in range(2 if is_exact else 4):  # Until the substrate is crowded.
            request = replace(network, name=f"net{number}")
            if embedding := embed_or_none(state, request, name, **options):
                assert embedding.guarantee == Guarantee(kind, k)
                assert breaking_failures(state.substrate, embedding, k, kind) == []
                state.add(embedding)
                accepted += 1
        check_state(state)
        assert_the_controller_agrees(state, kind, min(k, 2))
    assert accepted >= 2


def assert_the_controller_agrees(state, kind, k):
    for failed in combinations(state.substrate.links, k):
        trial = state.fork()
        for key in failed:
            trial.fail(Elements(links=frozenset([key])))
        for embedding in trial.embeddings.values():
            assert all(map(embedding.passes_traffic, embedding.links))
            for link in embedding.links.values() if kind == "bandwidth" else ():
                assert embedding.carried_bps(link) == link.bandwidth_bps


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize(
    ("name", "kind"), [("covine-fast", "connectivity"), ("spare-fast", "bandwidth")]
)
def test_the_verifier_agrees_with_enumeration_on_damaged_embeddings(name, kind, k):
    verdicts = []
    for seed in range(40):
        random = Random(seed)
        state, network = instance(
            seed % 8, 8, 26, 5, 9, 3 if name == "spare-fast" else 1, mbps=(99, 99)
        )
        embedding = embed(state, network, name, k=k)
        link = random.choice(list(embedding.routes))
        route, graph = embedding.routes[link], networkx.Graph(list(state.substrate.links))
        (path,) = route.paths
        if route.spare_bps and seed % 3 == 0:
            route = replace(
                route, paths=(Path(path.nodes, path.bps - 1),), spare_bps=route.spare_bps - 1
            )
        else:
            others = sorted(networkx.all_simple_paths(graph, path.nodes[0], path.nodes[-1], 3))
            route = replace(route, paths=(Path(tuple(random.choice(others)), path.bps),))
        damaged = replace(embedding, routes={**embedding.routes, link: route})
        verdicts.append(bool(breaking_failures(state.substrate, damaged, k, kind)))
        assert bool(exposure(damaged)) == verdicts[-1], seed
    assert len(set(verdicts)) == 2


def claim(state, paths, kind="bandwidth", failures=1):
    """Claim a guarantee for parallel links from A to B."""
    network = request({"a": "A", "b": "B"}, *paths)
    routes = {name: Route(each) for name, each in paths.items()}
    embedding = Embedding(
        network, {"a": "A", "b": "B"}, routes, guarantee=Guarantee(kind, failures)
    )
    verify_embedding(state, network, embedding)
    return embedding


def path(nodes, mbps=10, backup=False, pool=None):
    return Path(tuple(nodes), mbps * MBPS, backup, pool)


THREE_WAYS = dict.fromkeys(("AB", "AC", "BC", "AD", "BD", "CD"), 100 * MBPS)
OWN_POOL = path("ACB", backup=True, pool="net/p")


@pytest.mark.parametrize(
    ("paths", "more", "complaint"),
    [
        ({"ab": (path("AB"),)}, {}, "ab has no path if A-B fails"),
        ({"ab": (path("ACB"), path("ACDB", backup=True))}, {}, "if A-C fails"),
        ({"ab": (path("AB"), path("ACB", 9, backup=True))}, {}, "if A-B fails"),
        ({"ab": (path("AB"), path("ACB", backup=True))}, {"failures": 2}, "A-B and .* fail"),
        ({"ab": (path("AB"), path("ACB", backup=True, pool="all"))}, {}, "with other networks"),
        ({"ab": (path("AB"), OWN_POOL), "ab2": (path("AB"), OWN_POOL)}, {}, "clash on .* if A-B"),
        ({"ab": (path("ACB"),), "ab2": (path("ADCB"),)}, {"kind": "connectivity"}, "parted if B-C"),
        ({"ab": (path("AB"),)}, {"kind": "luck"}, "does not exist"),
    ],
)
def test_a_false_claim_is_refused(paths, more, complaint):
    with pytest.raises(Violation, match=complaint):
        claim(state_of(THREE_WAYS), paths, **more)


def test_nobody_else_may_join_a_pool_that_a_guarantee_rests_on():
    state = state_of(THREE_WAYS)
    state.add(claim(state, {"ab": (path("AB"), OWN_POOL), "ab2": (path("ADB"), OWN_POOL)}))
    other = request({"a": "A", "b": "B"}, "ab", name="other")
    intruder = Embedding(other, {"a": "A", "b": "B"}, {"ab": Route((path("AB"), OWN_POOL))})
    with pytest.raises(Violation, match="uses a pool of network net"):
        verify_embedding(state, other, intruder)


RING = dict.fromkeys(("AB", "BC", "CD", "AD"), 100 * MBPS)
BRIDGED = {**RING, "DE": 100 * MBPS}
PAIR, TRIANGLE = (
    request({"a": "A", "b": "B"}, "ab"),
    request(dict(zip("abc", "ABC", strict=True)), "ab", "bc", "ca"),
)
MULTIPATH = ["fbs", "sbs", "simple-gr", "simple-plus", "simple-op", "sn-ilp"]
COVINE, SPARE = (
    ["covine-fast", "covine-ilp", "covine-opt"],
    ["spare-fast", "spare-opt", "spare-max-ilp", "spare-min-ilp"],
)
REFUSALS = [
    *(
        (
            n,
            {},
            BRIDGED,
            request({"a": "A", "b": "E"}, "ab"),
            "no two disjoint paths between A and E",
        )
        for n in MULTIPATH + COVINE
    ),
    *(
        (n, {}, RING, request({"a": "A", "b": "B"}, "ab", mbps=101), "have 101 Mbit/s free")
        for n in MULTIPATH + COVINE
    ),
    *((n, {"k": 2}, RING, PAIR, "no three disjoint paths between A and B") for n in COVINE),
    *(
        (n, {"k": 2}, RING, request(dict.fromkeys("ab"), "ab"), "no three disjoint paths leave")
        for n in COVINE
    ),
    *(
        (n, {}, RING, request(dict.fromkeys("abc"), "ab"), "not connected: no links join a and c")
        for n in COVINE
    ),
    *((n, {}, RING, PAIR, "the network is not 2-edge-connected: link ab") for n in SPARE),
    ("spare-fast", {"k": 2}, RING, TRIANGLE, "the network is not 3-edge-connected"),
    ("spare-opt", {}, dict.fromkeys(RING, 19 * MBPS), TRIANGLE, "^infeasible"),
    (
        "spare-fast",
        {},
        dict.fromkeys(RING, 19 * MBPS),
        TRIANGLE,
        "no disjoint paths with room were found",
    ),
]


@pytest.mark.parametrize(("name", "options", "links", "network", "reason"), REFUSALS)
def test_a_refusal_gives_the_reason(name, options, links, network, reason):
    with pytest.raises(Refused, match=reason):
        embed(state_of(links), network, name, **options)


@pytest.mark.parametrize(
    "name", ["vine-ilp", "simple-op", "covine-ilp", "covine-opt", "spare-opt", "sn-ilp"]
)
def test_a_model_that_runs_out_of_time_gives_its_heuristics_answer_unproved(name):
    assert embed(state_of(RING), TRIANGLE, name, time_limit_s=1e-6).optimal is False


@pytest.mark.parametrize(("name", "mbps"), [("spare-min-ilp", 100), ("spare-opt", 19)])
def test_running_out_of_time_is_not_called_infeasible(name, mbps):
    with pytest.raises(Refused, match=r"time limit of 1e-06 s.*may still exist"):
        embed(state_of(dict.fromkeys(RING, mbps * MBPS)), TRIANGLE, name, time_limit_s=1e-6)


@pytest.mark.parametrize(
    "name", ["grc", "nsvim", "vine-ilp", "embed-plus", *MULTIPATH, *COVINE, *SPARE]
)
@pytest.mark.parametrize("mbps", [0, 10])
def test_a_given_path_is_kept(name, mbps):
    hosts = dict(zip("abc", "ABC", strict=True))
    network = with_path(request(hosts, "ab", "bc", "ca", mbps=mbps), "ab", "ADB")
    assert embed(state_of(THREE_WAYS), network, name).routes["ab"].paths[0].nodes == tuple("ADB")


@pytest.mark.parametrize(
    "name", ["grc", "nsvim", "vine-ilp", "embed-plus", *MULTIPATH, *COVINE, *SPARE]
)
def test_a_lone_router_is_embedded(name):
    assert embed(state_of(RING), request({"a": None}), name).hosts.keys() == {"a"}


def test_only_a_flow_escapes_the_trap():
    trap = dict.fromkeys(("SA", "AB", "BT", "SC", "CD", "BD", "AE", "EF", "FT"), 100 * MBPS)
    network = request({"a": "S", "b": "T"}, "ab")
    with pytest.raises(Refused, match="others exist, which simple-plus finds"):
        embed(state_of(trap), network, "simple-gr")
    paths = embed(state_of(trap), network, "simple-plus").routes["ab"].paths
    assert {"".join(each.nodes) for each in paths} == {"SAEFT", "SCDBT"}


@pytest.mark.parametrize("name", ["simple-gr", "simple-op", "simple-plus"])
def test_a_link_wider_than_any_path_is_split(name):
    network = request({"a": "A", "b": "B"}, "ab", mbps=150)
    paths = embed(state_of(THREE_WAYS), network, name).routes["ab"].paths
    assert [(each.bps, each.backup) for each in paths] == [
        (75 * MBPS, each) for each in (False, False, True)
    ]


def test_thirds_that_exceed_a_link_by_two_bits_do_not_fit():
    ways = {f"{end}{middle}": 10 * MBPS for end in "AB" for middle in "CDEF"}
    with pytest.raises(Refused, match="infeasible"):
        embed(state_of(ways), request({"a": "A", "b": "B"}, "ab", "ab2", "ab3"), "simple-op")
