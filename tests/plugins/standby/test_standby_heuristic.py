from random import Random

import pytest

from reknit.errors import InvalidInput
from reknit.model import Snapshot
from reknit_plugins.standby import heuristic, optimal, placement
from reknit_plugins.standby.costs import StandbyOptions, selection_cost
from support.models import crashed, embed, nodes_down, state_of
from support.scenarios import ring

# A line: standby L, neighbour A, router B, standby R.
LINE = {"LA": 100, "AB": 100, "BR": 100}


def plan_for(state, **options):
    return heuristic.recover(Snapshot(state), StandbyOptions(**options), Random(0))


def crash_on_line(networks, links=LINE, standbys="LR"):
    state = state_of(links)
    for name, bps in networks.items():
        embed(state, name, {"a": "A", "b": "B"}, {"ab": ("AB", bps)}, standbys=standbys)
    state.fail(crashed(*(f"{name}/b" for name in networks)))
    return state


def chosen(plan):
    return {network: host for (network, _), host in plan.hosts.items()}


def test_the_cost_is_equations_11_to_13_by_hand():
    substrate = state_of(LINE).substrate
    options = StandbyOptions(interface_weight=0.5, reconfigure=True, round_trip_weight=2)
    # The line is 3 hops long. R is 1 from B, and 2 and 3 from the neighbours A and L.
    interface = 2 * (0.2 + 0.2) + 2
    connections = [0.2 * 1 / 3 + 0.8 * hops / 3 + 2 * hops / 3 for hops in (2, 3)]
    expected = sum(0.5 * interface + connection for connection in connections)
    assert selection_cost(substrate, options, "R", "B", "AL") == pytest.approx(expected)


def test_the_weights_choose_between_the_neighbours_side_and_the_failed_routers():
    state = crash_on_line({"red": 1})
    assert chosen(plan_for(state)) == {"red": "L"}
    near_failed = plan_for(state, failed_distance_weight=0.8, neighbour_distance_weight=0.2)
    assert chosen(near_failed) == {"red": "R"}


def test_the_widest_router_chooses_first_under_the_limit_per_host():
    state = crash_on_line({"narrow": 1, "wide": 9, "middle": 5})
    assert chosen(plan_for(state, per_host=1)) == {"wide": "L", "middle": "R"}


def test_the_threshold_counts_all_that_a_host_takes_in_one_recovery():
    state = crash_on_line({"red": 41, "blue": 39})
    assert chosen(plan_for(state)) == {"red": "L", "blue": "R"}
    assert chosen(plan_for(state, threshold=0.81)) == {"red": "L", "blue": "L"}


def test_balancing_starts_at_a_ratio_of_ten():
    state = crash_on_line({"red": 2, "blue": 1})
    assert chosen(plan_for(state, cost_weight=0.095)) == {"red": "L", "blue": "L"}
    assert chosen(plan_for(state, cost_weight=0.09)) == {"red": "L", "blue": "R"}


def test_a_link_is_split_only_when_no_path_holds_it():
    state = crash_on_line({"red": 10}, {"AB": 10, "LA": 7, "LB": 7}, standbys="L")
    paths = plan_for(state).routes["red", "ab"].paths
    assert [("".join(path.nodes), path.bps) for path in paths] == [("AL", 7), ("ABL", 3)]
    assert not plan_for(state, split=False)


def test_a_standby_is_spent_once_and_dies_with_its_host():
    state = state_of({**LINE, "LR": 100, "AR": 100})
    embed(state, "red", {"a": "A", "b": "B"}, {"ab": ("AB", 1)}, standbys="LR")
    state.fail(crashed("red/a", "red/b") | nodes_down("L"))
    plan = plan_for(state)
    assert list(plan.hosts.values()) == ["R"]
    state.apply(plan)
    assert not state.embeddings["red"].standbys


def test_placement_covers_every_router_before_it_doubles_up():
    state = state_of({"LA": 9, "MA": 9, "AB": 9, "BR": 9, "RS": 9})
    locations = {"a": "ALM", "b": "BS"}
    red = embed(state, "red", {"a": "A", "b": "B"}, {"ab": ("AB", 1)}, locations=locations)
    hosts = placement.place(Snapshot(state), red, 5, StandbyOptions(), Random(0))
    assert set(hosts[:2]) == {"L", "S"} and hosts[2:] == ["M"]


def test_routers_may_choose_in_the_order_of_their_networks():
    state = crash_on_line({"narrow": 1, "wide": 9, "middle": 5})
    assert chosen(plan_for(state, per_host=1, order="given")) == {"narrow": "L", "wide": "R"}


@pytest.mark.parametrize("recover", [heuristic.recover, optimal.recover])
def test_each_host_has_its_limit_and_each_standby_its_interface_cost(recover):
    def hosts(**options):
        options = optimal.OptOptions(interface_weight=1, **options)
        return chosen(recover(Snapshot(crash_on_line({"red": 2, "blue": 1})), options, Random(0)))

    assert hosts() == hosts(reconfigure=True) == {"red": "L", "blue": "L"}
    assert sorted(hosts(host_limits={"L": 1}).values()) == ["L", "R"]
    assert hosts(host_limits={"L": 0}) == hosts(reconfigured=["L"]) == {"red": "R", "blue": "R"}
    assert hosts(reconfigured=["blue/s0"]) == {"red": "L", "blue": "R"}


@pytest.mark.parametrize("options", [{"host_limits": {"Z": 1}}, {"reconfigured": ["Z"]}])
def test_an_unknown_host_is_refused(sim, options):
    with pytest.raises(InvalidInput, match=r"recovery\[0\].options: .*'Z'"):
        sim.run_scenario(ring(recovery=[{"name": "standby-opt", "options": options}]))
