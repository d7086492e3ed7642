"""Nothing that Reknit has written is silently replaced."""

import json

from reknit.experiments.saving import keep_earlier_file
from support.scenarios import CUT, ring
from support.system import reknit


def contents(folder):
    files = (each for each in folder.rglob("*") if each.is_file())
    return {str(each.relative_to(folder)): each.read_bytes() for each in files}


def test_a_run_keeps_the_earlier_result_with_its_plots(tmp_path):
    out, file = tmp_path / "out", tmp_path / "s.yaml"

    def run(scenario):
        file.write_text(json.dumps(scenario))
        return reknit("run", file, "--backend", "sim", "--out", out).stderr

    run(ring(faults=[{**CUT, "at_s": 1}], duration_s=3))
    first = contents(out)
    assert f"the earlier result is now in {out}/earlier/1" in run(ring())
    assert contents(out / "earlier/1") == first
    assert len(contents(out / "plots")) < len(contents(out / "earlier/1/plots"))
    assert not json.loads((out / "result.json").read_text()).get("incidents")


def test_an_export_keeps_a_different_file_of_its_name(tmp_path):
    (file := tmp_path / "map.graphml").write_text("drawn by hand")
    for _ in range(2):
        assert reknit("topology", "sndlib/polska", "--export", file).returncode == 0
    assert sorted(contents(tmp_path)) == ["map.1.graphml", "map.graphml"]
    assert (tmp_path / "map.1.graphml").read_text() == "drawn by hand"


def test_only_a_file_that_holds_something_is_kept(tmp_path):
    (file := tmp_path / "cut.pcap").touch()
    assert keep_earlier_file(file) is None
    for number in (1, 2):
        file.write_text(str(number))
        assert keep_earlier_file(file) == tmp_path / f"cut.{number}.pcap"
    assert contents(tmp_path) == {"cut.1.pcap": b"1", "cut.2.pcap": b"2"}
