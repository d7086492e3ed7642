"""Compares the demo's outages with and without a scrape each second and the live page open."""

import argparse
import contextlib
import random
import shutil
import statistics
import threading
import time
import urllib.request
from collections import defaultdict
from collections.abc import Iterator

from playwright.sync_api import Page, sync_playwright

from idle_demo import idle_demo
from outage import percentile, repeat
from reknit import local_agent
from reknit.api.local import LocalAgent
from reknit.cli.terminal import print_table

_BLOCK = 5


@contextlib.contextmanager
def watched(agent: LocalAgent, page: Page) -> Iterator[None]:
    done, opener = threading.Event(), urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape() -> None:
        while not done.wait(1):
            opener.open(agent.metrics_url).read()

    page.goto(agent.page_url)
    page.wait_for_selector(".path", state="attached")
    (scraper := threading.Thread(target=scrape)).start()
    try:
        yield
    finally:
        done.set()
        scraper.join()
        page.goto("about:blank")


def interval(alone: list[float], seen: list[float]) -> str:
    """Give the change of the median, with a 95% interval by the bootstrap."""

    def change() -> float:
        before, after = (random.choices(each, k=len(each)) for each in (alone, seen))
        return statistics.median(after) / statistics.median(before) - 1

    changes = [change() for _ in range(2000)]
    middle = statistics.median(seen) / statistics.median(alone) - 1
    return f"{middle:+.1%} ({percentile(changes, 0.025):+.0%} to {percentile(changes, 0.975):+.0%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10, help=f"of {_BLOCK} faults of each kind")
    rounds, scenario = parser.parse_args().rounds, idle_demo()
    outages: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    with local_agent(metrics="127.0.0.1:0") as agent, sync_playwright() as playwright:
        agent.create_testbed(scenario)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for turn in range(2 * rounds):  # In turns, so that a noisy spell falls on both.
            with watched(agent, page) if turn % 2 else contextlib.nullcontext():
                time.sleep(1)
                for fault in scenario.faults:
                    fault.at_s = 0
                    incidents = repeat(agent, scenario, fault, _BLOCK)
                    for kind in (fault.WhichOneof("kind"), "all"):
                        outages[kind][turn % 2].extend(each.outage_ms for each in incidents)
    figures = [f">{name}, {how}" for name in ("Median", "95th") for how in ("alone", "watched")]
    print_table(
        ["Fault", *figures, ">Change of the median"],
        (
            [
                kind,
                *(f"{statistics.median(each):.1f}" for each in both),
                *(f"{percentile(each, 0.95):.1f}" for each in both),
                interval(*both),
            ]
            for kind, both in sorted(outages.items(), reverse=True)
        ),
    )


if __name__ == "__main__":
    main()
