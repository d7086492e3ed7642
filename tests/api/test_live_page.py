import os
import re
import signal
import socket
import subprocess
import urllib.error
import urllib.parse

import pytest

from reknit import local_agent
from reknit.api.web.server import MOST_CONNECTIONS
from support.agents import serving
from support.browser import opened
from support.scenarios import CUT, NODE_B, cut, pair, ring
from support.system import REKNIT, descendants, eventually, is_running, reknit, scrape

pytestmark = pytest.mark.slow
RED = "rgb(217, 32, 32)"


def await_path(page, text, kind=".path:not(.former)"):
    page.locator(kind, has_text=text.replace(" ", " – ")).wait_for(state="attached")  # noqa: RUF001


def stroke(page, selector):
    return page.eval_on_selector(selector, "each => getComputedStyle(each).stroke")


def held(pid):
    return len(os.listdir(f"/proc/{pid}/fd")), len(os.listdir(f"/proc/{pid}/task"))


def test_a_failure_and_the_new_path_appear_without_a_reload(live):
    live.create_testbed(ring(pair(), pair("blue", "CD", standbys="A")))
    with opened(live.page_url) as page:
        await_path(page, "A B")
        assert stroke(page, '[data-link="A-B"]') != RED
        incident = live.fail(CUT)
        await_path(page, "A D C B")
        await_path(page, "A B", ".former")
        assert stroke(page, '[data-link="A-B"]') == RED
        page.locator('[data-incident="1"]', has_text=f"{incident.outage_ms:.1f} ms").wait_for()
        live.measure_bandwidth("red", duration_s=1)
        page.wait_for_selector('.loaded[data-link="C-D"]', state="attached")
        live.repair(CUT)
        live.inject(NODE_B)
        page.wait_for_selector('.down[data-node="B"]')
        page.get_by_role("button", name="blue").click()
        page.locator(".standby", has_text="s1 on A").wait_for()
        live.delete_testbed()
        page.get_by_text("There is no testbed").wait_for()
        assert page.fetched.count(live.page_url) == 1 and page.complaints == []
        assert all(url.startswith(live.page_url) for url in page.fetched)


def test_names_stay_text_and_200_nodes_without_coordinates_are_spread_out():
    odd = '<img src=x onerror="document.title=1">&amp;'
    names = [odd, *(f"n{number}" for number in range(1, 200))]
    links = [
        {"a": names[n - step], "b": names[n]} for n in range(200) for step in (1, 10) if n >= step
    ]
    substrate = {"nodes": [{"name": name} for name in names], "links": links}
    with local_agent("sim", "127.0.0.1:0") as agent, opened(agent.page_url) as page:
        agent.create_testbed({"substrate": substrate, "networks": [pair(odd, (odd, "n5"))]})
        agent.fail({"node_down": odd})
        page.locator("[data-incident]", has_text=f"node {odd}").wait_for()
        assert odd in page.inner_text("#networks") and not page.query_selector("img")
        assert " ms" not in page.inner_text("#incidents")
        places = page.eval_on_selector_all(
            ".node", "all => all.map(n => [n.cx, n.cy].map(c => Math.round(c.baseVal.value / 5)))"
        )
        assert len(set(map(tuple, places))) > 190
        assert page.complaints == [] and page.title() == "Reknit"
        os.kill(agent.pid, signal.SIGTERM)
        page.get_by_text("does not answer").wait_for()


def test_closed_pages_and_idle_connections_leave_nothing():
    with local_agent("sim", "127.0.0.1:0") as agent:
        agent.create_testbed(ring())
        before, place = held(agent.pid), urllib.parse.urlsplit(agent.page_url)
        with opened(agent.page_url) as page:
            await_path(page, "A B")
        callers = [socket.create_connection((place.hostname, place.port)) for _ in range(100)]
        eventually(lambda: held(agent.pid)[1] >= before[1] + MOST_CONNECTIONS - 8)
        assert callers[-1].recv(1) == b""
        for caller in callers:
            caller.close()
        eventually(lambda: all(map(int.__le__, held(agent.pid), before)))
        assert "<title>" in scrape(agent.page_url)


@pytest.mark.parametrize("path, status", [("/../server.py", 404), ("/state?event=x", 400)])
def test_what_is_no_part_of_the_page_is_refused(sim, path, status):
    with pytest.raises(urllib.error.HTTPError, match=str(status)):
        scrape(sim.page_url + path)


def test_many_blackouts_leave_the_incidents_room_on_a_small_screen(live):
    live.create_testbed(ring(*(pair(f"n{n}", mbps=1) for n in range(10)), recovery=[]))
    with opened(live.page_url) as page:
        page.set_viewport_size({"width": 1366, "height": 650})
        for link in ("BC", "CD", "DA"):
            live.inject(cut(link))
        live.inject(CUT)
        page.locator("[data-blackout]").nth(9).wait_for(state="attached")
        panes = [page.locator(f"#{name}").bounding_box() for name in ("incidents", "blackouts")]
        assert panes[0]["height"] > 150 and panes[1]["height"] > 45
        past = page.locator("#past").bounding_box()
        assert past["y"] + past["height"] <= 650
        newest = page.locator('[data-incident="4"]').bounding_box()
        assert newest["y"] + newest["height"] <= panes[0]["y"] + panes[0]["height"]


def test_the_history_keeps_each_fault_with_its_end_and_says_where_routers_went(sim):
    sim.create_testbed(ring(pair(standbys="D")))
    lossy = {"link_impair": {"a": "C", "b": "D", "loss_percent": 5}}
    sim.inject(lossy)
    sim.repair(lossy)
    sim.fail(NODE_B)
    with opened(sim.page_url) as page:
        told = page.inner_text('[data-incident="1"]')
        assert "hit red" in told and "moved red/b from B to D" in told
        ended = page.inner_text('[data-fault="link C-D (5% loss)"]')
        assert re.search(r"\t[\d.]+ s\t[\d.]+ s", ended)
        assert "in force" in page.inner_text('[data-fault="node B"]')
        assert page.inner_text("#in-force") == "Faults in force: node B"
        assert page.locator("#timeline .mark.repair").count() == 1 and page.complaints == []


def test_a_repaired_link_of_a_group_is_in_the_history_and_not_in_force(sim):
    sim.create_testbed(ring())
    sim.fail({"group_down": {"links": [CUT["link_down"], cut("CD")["link_down"]]}})
    sim.repair(CUT)
    with opened(sim.page_url) as page:
        assert "not all back" in page.inner_text('[data-fault="link A-B, link C-D"]')
        assert page.inner_text("#in-force") == "Faults in force: link C-D"
        assert page.locator('[data-repair="link A-B repaired"]').count() == 1


def test_the_watched_demo_keeps_faults_coming_and_answers_status(
    namespaces, tmp_path_factory, monkeypatch
):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(runtime := tmp_path_factory.mktemp("run")))
    command = [*REKNIT, "demo", "--watch", "--metrics", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            with opened(demo.stdout.readline().split()[-1]) as page:
                page.wait_for_selector('[data-incident="2"] .good', timeout=60_000)
                assert page.locator(".node").count() == 50 and page.complaints == []
            assert "50 nodes and 88 links" in reknit("status").stdout
            family = descendants(demo.pid)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0 and not list(runtime.glob("reknit/*"))
    eventually(lambda: not any(map(is_running, family)))


def test_the_watched_demo_leaves_the_usual_socket_to_an_agent_that_has_it(
    tmp_path_factory, monkeypatch
):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("run")))
    command = [*REKNIT, "demo", "--watch", "--backend", "sim", "--metrics", "127.0.0.1:0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with serving("--backend", "sim"), subprocess.Popen(command, **pipes) as demo:
        try:
            demo.stdout.readline()
            _, *advice = demo.stderr.readline().split("`")[1].split()
            assert "50 nodes" in reknit(*advice).stdout
            assert "There is no testbed" in reknit("status").stdout
        finally:
            demo.send_signal(signal.SIGINT)
