"""Optical slices on an agent: recovery, results, reach tables and packets."""

import pytest

from reknit.errors import InvalidInput
from support.scenarios import cut, pair, ring
from support.system import samples

HEADER = "rate_gbps,modulation,fec_percent,slots,reach_km"


def optical_ring(*networks, **more):
    scenario = ring(*networks, **more)
    for link in scenario["substrate"]["links"]:
        link.update(length_km=100, slots=16)
    return scenario


def slice_of(name="red", gbps=400, percent=0, **options):
    network = pair(name, mbps=1000 * gbps, embedder={"name": "eon-fast", "options": options})
    network["links"][0]["survive_percent"] = percent
    return network


def test_the_default_chain_leaves_optical_links_to_the_repair(sim):
    sim.create_testbed(optical_ring(slice_of(), pair("plain")))
    incident = sim.fail(cut("AB"))
    assert {link.network: link.restored for link in incident.links} == {"red": False, "plain": True}
    assert not sim.testbed().warnings
    assert [link.network for link in sim.repair(cut("AB")).restored] == ["red"]
    assert samples(sim.metrics_url)["reknit_spectrum_utilisation_ratio",] == 4 / 16 / 4


def test_a_squeezed_slice_is_protected_again_with_new_lightpaths(sim):
    scenario = optical_ring(slice_of(percent=50))
    scenario["substrate"]["nodes"].append({"name": "E"})
    scenario["substrate"]["links"] += [{"a": end, "b": "E", "length_km": 500} for end in "AB"]
    sim.create_testbed(scenario)
    incident = sim.fail(cut("AB"))
    assert (incident.partial_links, incident.restored_mbps) == (1, 200_000)
    network = sim.network("red")
    assert network.protected and all(path.slots for path in network.links[0].paths)


def test_a_result_has_the_thesis_metrics(sim):
    networks = [
        {**slice_of(f"n{n}", 800, 100, most_splits=2), "arrive_s": 10 * n} for n in range(3)
    ]
    result = sim.run_scenario(optical_ring(*networks))
    first, summary = result.initial[0], result.optical
    paths = [(p.first_slot, p.slots, p.fec_percent, p.length_km) for p in first.links[0].paths]
    assert paths[0] == (0, 7, 7, 100) and first.links[0].paths[0].modulation == "64QAM"
    assert (first.optical.slot_usage, first.optical.protection_overhead, first.optical.splits) == (
        31,
        2,
        2,
    )
    assert summary.blocking_ratio == pytest.approx(1 / 3) and summary.slot_usage == 31
    assert summary.utilisation == pytest.approx((31 + 62) / 2 / 64)


def test_lengths_come_from_coordinates_and_their_lack_is_an_error(sim):
    scenario = ring(slice_of())
    with pytest.raises(InvalidInput, match=r"embedder: eon-fast: .*link A-B has no length_km"):
        sim.create_testbed(scenario)
    for number, node in enumerate(scenario["substrate"]["nodes"]):
        node.update(lat=number, lon=0)
    sim.create_testbed(scenario)
    assert sim.network("red").links[0].paths[0].length_km == pytest.approx(111.2, abs=0.1)


def test_survive_percent_is_not_silently_ignored(sim):
    sim.create_testbed(ring())
    network = pair("blue")
    network["links"][0]["survive_percent"] = 50
    assert "which shortest-path does not keep" in sim.create_network(network).reason
    assert sim.create_network({**network, "embedder": "fbs"}).accepted


@pytest.mark.parametrize(
    "data",
    [
        f"{HEADER}\n400,Zünd,7.5,5,900\n".encode(),
        f"Mine\r\n\r\n{HEADER.upper()}\r\n400,Zünd,7_5,5,900\r\n,,,,\r\n".replace(",", ";")
        .replace("7_5", "7,5")
        .encode("utf-8-sig"),
        "slots|reach km|note|modulation|rate_gbps|fec_percent\n5|900||Zünd|400|7.5".replace(
            "|", "\t"
        ).encode("utf-16"),
    ],
)
def test_a_reach_table_of_ones_own(sim, tmp_path, data):
    (tmp_path / "reach.csv").write_bytes(data)
    sim.create_testbed(optical_ring(slice_of(reach_table=str(tmp_path / "reach.csv"))))
    (path,) = sim.network("red").links[0].paths
    assert (path.modulation, path.fec_percent, path.slots) == ("Zünd", 7.5, 5)


def test_a_reach_table_in_a_code_page_is_refused(sim, tmp_path):
    (tmp_path / "reach.csv").write_bytes(f"{HEADER}\n400,Zünd,7.5,5,900\n".encode("cp1252"))
    with pytest.raises(InvalidInput, match="csv:2: byte 0xfc is not UTF-8; save the file as"):
        sim.create_testbed(optical_ring(slice_of(reach_table=str(tmp_path / "reach.csv"))))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "reach_table: .*No such file"),
        ("", "no header line"),
        ("rate_gbps,slots\n1,2", "columns modulation, fec_percent, reach_km"),
        (HEADER, "must have 1 to"),
        (f"{HEADER}\n100,QPSK,7,3,far", "csv:2: reach_km must be a number, not 'far'"),
        (f"{HEADER}\n\n100,QPSK,7,2.5,900", "csv:3: slots must be a whole number"),
        (f"{HEADER}\n100,QPSK,7,3,nan", "must be a number"),
        (f"{HEADER}\n100,QPSK,7,3", "reach_km is empty"),
        (f"{HEADER}\n100,QPSK,7,5,3,900", "more cells"),
        (f'{HEADER}\n100,QPSK,7,3,"2,400"', "may or may not mean thousands"),
    ],
)
def test_a_malformed_reach_table_is_explained(sim, tmp_path, text, complaint):
    if text is not None:
        (tmp_path / "reach.csv").write_text(text)
    with pytest.raises(InvalidInput, match=complaint):
        sim.create_testbed(optical_ring(slice_of(reach_table=str(tmp_path / "reach.csv"))))


@pytest.mark.every_backend
@pytest.mark.slow
def test_a_cut_squeezes_goodput_to_the_promised_share(live):
    networks = slice_of(percent=50), slice_of("full", 200, 100)
    live.create_testbed(optical_ring(*networks, rate_scale=5e-5, recovery=[], reprotect=False))

    def gbps():
        return [live.measure_bandwidth(n).links[0].measured_mbps / 1000 for n in ("red", "full")]

    assert gbps() == pytest.approx([400, 200], rel=0.06)
    incident = live.fail(cut("AB"))
    measured = {link.network: link.measured_mbps / 1000 for link in incident.links}
    assert measured == pytest.approx({"red": 200, "full": 200}, rel=0.06)
    live.repair(cut("AB"))
    assert gbps() == pytest.approx([400, 200], rel=0.06)
