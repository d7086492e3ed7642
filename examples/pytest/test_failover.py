import pytest


@pytest.mark.reknit("../ring.yaml")
def test_red_survives_the_loss_of_a_node(testbed):
    incident = testbed.recover_from({"node_down": "B"})
    assert incident.outage_ms < 500
    ping = testbed.exec(["ping", "-c1", "10.0.1.2"], router="red/a")
    assert ping.exit_code == 0, ping.stdout


@pytest.mark.reknit("../traffic.yaml")
def test_the_video_survives_a_cut(testbed):
    incident = testbed.recover_from({"link_down": {"a": "A", "b": "B"}})
    video, copy = incident.flows
    assert video.HasField("outage_ms"), video.warnings
    assert video.outage_ms < 500
    assert copy.stall_ms < 1500
    assert testbed.flow("red/video").lost == video.lost
