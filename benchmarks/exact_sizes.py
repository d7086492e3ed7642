"""Finds the largest of some requests that each exact embedder proves in time, on 50 nodes."""

from reknit import Client, local_agent
from reknit.cli.terminal import print_table

TIME_LIMIT_S = 30
MODELS = (
    *("vine-ilp", "simple-op", "covine-ilp", "covine-opt"),
    *("spare-opt", "spare-max-ilp", "spare-min-ilp", "sn-ilp"),
)


def largest(client: Client, model: str) -> str:
    found = "none"
    for routers in (3, 4, 5, 6, 8, 12, 16, 22):
        request = {
            "count": 1,
            "routers": routers,
            "links_per_router": 1.4,
            "connectivity": 2,
            "bandwidth_mbps": 100,
            "locations": 3,
            "embedder": {"name": model, "options": {"time_limit_s": TIME_LIMIT_S}},
        }
        substrate = {"generate": {"kind": "random", "nodes": 50, "links_per_node": 2.1}}
        (answer,) = client.run_scenario({"substrate": substrate, "requests": [request]}).initial
        if answer.optimal:
            found = f"{routers} routers in {answer.plan_ms / 1000:.1f} s"
        elif answer.plan_ms >= 1000 * TIME_LIMIT_S:
            break
    return found


if __name__ == "__main__":
    with local_agent("sim") as agent:
        rows = [[model, largest(agent, model)] for model in MODELS]
    print_table(["Exact model", f"Largest proved in {TIME_LIMIT_S} s"], rows)
