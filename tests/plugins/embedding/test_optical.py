"""The optical embedders: the thesis's example, their properties, and brute force."""

import csv
import math
from dataclasses import replace
from importlib.resources import files
from itertools import combinations_with_replacement, product
from random import Random

import networkx
import pytest

from reknit.model import (
    Elements,
    Link,
    Network,
    Node,
    Plan,
    Route,
    Router,
    State,
    Substrate,
    Violation,
    VirtualLink,
    verify_plan,
)
from reknit.plugin import Refused
from reknit.testing import check_state
from support.survival import connected_graph, embed, embed_or_none, hops, request, with_path

GBPS = 10**9
BOTH, GRIDS = ["eon-fast", "eon-ilp"], ["fix-rt", "fix-at", "flex-at"]
TABLE = files("reknit_plugins.embedding.optical").joinpath("reach.csv").read_text()
ROWS = list(csv.DictReader(TABLE.splitlines()))


def fibres(names, km=1000, slots=320):
    nodes = [Node(name, 0) for name in sorted(set("".join(names)))]
    return State(Substrate.of(nodes, [Link(a, b, 0, length_km=km, slots=slots) for a, b in names]))


def demand(gbps, percent, hosts="AC"):
    network = request({"a": hosts[0], "b": hosts[1]}, "ab", mbps=1000 * gbps)
    return replace(network, links={"ab": replace(network.links["ab"], survive_percent=percent)})


def slot_usage(embedding):
    return sum(path.spectrum.slots * len(path.links) for path in embedding.paths())


TWO_WAYS = ("AB", "BC", "AE", "EC")
THREE_WAYS = (*TWO_WAYS, "AD", "DC")


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("links", "percent", "gbps", "paths"),
    [(TWO_WAYS, 100, 1200, 2), (THREE_WAYS, 100, 900, 3), (THREE_WAYS, 66, 600, 3)],
)
def test_figure_5_1(name, links, percent, gbps, paths):
    route = embed(fibres(links), demand(600, percent), name).routes["ab"]
    assert (route.bps, len({path.nodes for path in route.paths})) == (gbps * GBPS, paths)


def modes(grid):
    """Give (rate, slots, reach, modulation, FEC) of a grid, by the rules alone."""
    rows = [
        (
            int(r["rate_gbps"]),
            int(r["slots"]),
            int(r["reach_km"]),
            r["modulation"],
            int(r["fec_percent"]),
        )
        for r in ROWS
    ]
    if grid != "flex-at":
        rows = [
            (rate, 4 * math.ceil(n / 4), *rest)
            for rate, n, *rest in rows
            if rate in (100, 200, 400)
        ]
    if grid == "fix-rt":
        rows = [row for row in rows if row[2] == max(r[2] for r in rows if r[0] == row[0])]
    return rows


def drawn(seed, nodes, links, slots, virtual, most_gbps):
    random = Random(seed)
    graph = connected_graph(random, nodes, links, 2)
    substrate = Substrate.of(
        [Node(f"n{n}", 0) for n in graph],
        [
            Link(f"n{a}", f"n{b}", 0, length_km=random.randint(50, 900), slots=slots)
            for a, b in graph.edges
        ],
    )

    def network(name):
        hosts = random.sample(list(substrate.nodes), virtual + 1)
        routers = {f"r{n}": Router(f"r{n}", host=host) for n, host in enumerate(hosts)}
        demands = [
            VirtualLink(
                f"v{n}",
                f"r{n}",
                f"r{n + 1}",
                random.randrange(100, most_gbps + 1, 50) * GBPS,
                survive_percent=random.choice([0, 20, 50, 66.7, 100]),
            )
            for n in range(virtual)
        ]
        return Network(name, routers, {link.name: link for link in demands})

    return State(substrate), network


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", BOTH)
def test_no_clash_no_reach_exceeded_and_the_share_after_every_failure(name, grid):
    accepted = refused = 0
    for seed in range(8 if name == "eon-fast" else 2):
        (state, network), taken = drawn(seed, 7, 11, 32, 2, 700), set()
        for number in range(6):
            options = {
                "grid": grid,
                "most_splits": 5,
                "candidate_paths": 5,
                "split_on_path": seed % 2 == 0,
            }
            if not (embedding := embed_or_none(state, network(f"net{number}"), name, **options)):
                refused += 1
                continue
            state.add(embedding)
            accepted += 1
            for link in embedding.links.values():
                paths = embedding.routes[link.name].paths
                assert len(paths) <= 5 and sum(path.bps for path in paths) >= link.bandwidth_bps
                assert seed % 2 == 0 or len({path.nodes for path in paths}) == len(paths)
                for key in state.substrate.links:
                    left = sum(path.bps for path in paths if key not in hops(path.nodes))
                    assert left >= link.bandwidth_bps * link.survive_percent / 100 - 1
                for path in paths:
                    check_lightpath(state.substrate, path, grid, taken)
            if number == 2:  # Leave holes in the spectrum.
                for path in (gone := next(iter(state.embeddings.values()))).paths():
                    taken -= cells(path)
                state.remove(gone.name)
        check_state(state)
    assert accepted > 2 and refused


def cells(path):
    first = path.spectrum.first_slot
    return set(product(hops(path.nodes), range(first, first + path.spectrum.slots)))


def check_lightpath(substrate, path, grid, taken):
    spectrum, km = path.spectrum, sum(substrate.links[key].length_km for key in hops(path.nodes))
    mode = path.bps // GBPS, spectrum.slots, spectrum.modulation, spectrum.fec_percent
    assert any(
        (rate, slots, *rest) == mode and reach >= km for rate, slots, reach, *rest in modes(grid)
    )
    assert grid == "flex-at" or spectrum.first_slot % 4 == 0
    assert spectrum.first_slot + spectrum.slots <= 32 and not cells(path) & taken
    taken |= cells(path)


def fewest_slots(state, network, grid, most_splits):
    """Try every set of lightpaths, the cheapest first, at every place in the spectrum."""
    links, step = state.substrate.links, 1 if grid == "flex-at" else 4
    graph, options = networkx.Graph(list(links)), []
    for link in network.links.values():
        ends = (network.routers[end].host for end in (link.a, link.b))
        splits = {
            (frozenset(hops(nodes)), rate * GBPS, slots)
            for nodes in networkx.all_simple_paths(graph, *ends)
            for rate, slots, reach, *_ in modes(grid)
            if sum(links[key].length_km for key in hops(nodes)) <= reach
        }
        splits = [
            s
            for s in splits
            if not any(o != s and o[0] == s[0] and o[1] >= s[1] and o[2] <= s[2] for o in splits)
        ]
        options.append(
            [
                chosen
                for count in range(1, most_splits + 1)
                for chosen in combinations_with_replacement(splits, count)
                if sum(s[1] for s in chosen) >= link.bandwidth_bps
                and all(
                    sum(s[1] for s in chosen if key not in s[0]) >= link.survive_bps
                    for key in links
                )
            ]
        )

    def fits(splits, taken):
        if not splits:
            return True
        (keys, _, slots), size = splits[0], next(iter(links.values())).slots
        places = (
            set(product(keys, range(at, at + slots))) for at in range(0, size - slots + 1, step)
        )
        return any(not place & taken and fits(splits[1:], taken | place) for place in places)

    def cost(splits):
        return sum(len(keys) * slots for keys, _, slots in splits), len(splits)

    taken = {
        cell
        for embedding in state.embeddings.values()
        for path in embedding.paths()
        for cell in cells(path)
    }
    every = sorted((sum(each, ()) for each in product(*options)), key=cost)
    return next((cost(splits) for splits in every if fits(splits, taken)), None)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_exact_model_equals_brute_force_and_the_heuristic_does_not_beat_it(grid):
    outcomes = []
    for seed in range(8):
        state, network = drawn(seed, 4, 5, 12, 1 + seed % 2, 300)
        for number in range(3):
            wanted = network(f"net{number}")
            exact, fast = (
                embed_or_none(state, wanted, n, grid=grid, most_splits=3 - seed % 2)
                for n in BOTH[::-1]
            )
            outcomes.append(exact and (slot_usage(exact), len(list(exact.paths()))))
            assert outcomes[-1] == fewest_slots(state, wanted, grid, 3 - seed % 2)
            assert not fast or slot_usage(fast) >= slot_usage(exact)
            if exact:
                state.add(exact)
    assert None in outcomes and any(outcomes)


@pytest.mark.parametrize("name", BOTH)
def test_narrow_lightpaths_fill_a_spectrum_in_fragments(name):
    state = fibres(["AC"], slots=9)
    for number in range(3):
        state.add(embed(state, replace(demand(100, 0), name=f"n{number}"), name))
    for each in [e for e in state.embeddings.values() if next(e.paths()).spectrum.first_slot != 3]:
        state.remove(each.name)
    paths = embed(state, demand(400, 0), name).routes["ab"].paths
    assert sorted((path.bps // GBPS, path.spectrum.first_slot) for path in paths) == [
        (200, 0),
        (200, 6),
    ]
    with pytest.raises(Refused, match="spectrum"):
        embed(state, demand(400, 0), name, split_on_path=False)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("state", "network", "reason"),
    [
        (fibres(["AB", "BC"]), demand(100, 1), "no two disjoint paths between A and C"),
        (fibres(["AB", "BC"], km=2500), demand(100, 0), "5000 km long, beyond every reach"),
        (fibres(["AC"]), demand(9000, 0), "8 or fewer lightpaths"),
    ],
)
def test_a_refusal_gives_the_reason(name, state, network, reason):
    with pytest.raises(Refused, match=reason):
        embed(state, network, name)


@pytest.mark.parametrize("name", BOTH)
def test_a_given_path_is_kept(name):
    network = with_path(demand(200, 50), "ab", "AEC")
    assert embed(fibres((*THREE_WAYS, "AC")), network, name).routes["ab"].paths[0].nodes == tuple(
        "AEC"
    )


def test_the_verifier_refuses_a_plain_path_and_a_reach_exceeded():
    state = fibres((*TWO_WAYS, "AC"))
    state.add(embedding := embed(state, demand(200, 0), "eon-fast"))
    (path,) = embedding.paths()
    state.fail(Elements(links=frozenset(path.links)))
    with pytest.raises(Violation, match="is optical"):
        verify_plan(state, Plan(routes={("net", "ab"): Route.along("ABC", 0)}))
    with pytest.raises(Violation, match="longer than its reach"):
        verify_plan(
            state, Plan(routes={("net", "ab"): Route((replace(path, nodes=tuple("ABC")),))})
        )
