"""Prints the dashboard. `make dashboard` saves it in dashboards/reknit.json."""

import re
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    BigValueTextMode,
    LineInterpolation,
)
from grafana_foundation_sdk.models.dashboard import DataSourceRef, VariableRefresh

SOURCE = DataSourceRef(type_val="prometheus", uid="prometheus")
NETWORK = 'network=~"$network"'
REQUESTED, PLANNED, MEASURED = (
    f"reknit_{which}_bandwidth_bytes_per_second{{{NETWORK}}}"
    for which in ("requested", "planned", "measured")
)
Queries = dict[str, str]
"""Each legend with its query."""


def of_agent(query: str) -> str:
    return re.sub(
        r"(reknit_\w+)(?:\{(.*?)\})?",
        lambda m: m[1] + '{instance="$agent"' + (f", {m[2]}" if m[2] else "") + "}",
        query,
    )


def panel(builder: Any, title: str, unit: str, queries: Queries, note: str) -> Any:
    builder.title(title).description(note).unit(unit).datasource(SOURCE)
    for name, (legend, query) in zip("ABCDEF", queries.items(), strict=False):
        target = prometheus.Dataquery().ref_id(name).expr(of_agent(query)).legend_format(legend)
        builder.with_target(target.instant() if isinstance(builder, stat.Panel) else target.range())
    return builder


def figures(title: str, unit: str, queries: Queries, note: str = "", span: int = 8) -> Any:
    """Show the present value only: an older one would stand in for a figure that is absent."""
    builder = stat.Panel().span(span).height(4).no_value("none")
    builder.color_mode(BigValueColorMode.NONE).graph_mode(BigValueGraphMode.NONE)
    builder.text_mode(BigValueTextMode.VALUE_AND_NAME)
    builder.reduce_options(common.ReduceDataOptions().calcs(["last"]))
    return panel(builder.min(0), title, unit, queries, note)


def graph(
    title: str, unit: str, queries: Queries, note: str = "", span: int = 8, least: int | None = 0
) -> Any:
    builder = timeseries.Panel().span(span).height(8).line_width(2)
    if least is not None:
        builder.min(least)
    builder.line_interpolation(LineInterpolation.STEP_AFTER)
    builder.legend(common.VizLegendOptions().show_legend(True))
    return panel(builder, title, unit, queries, note)


def mean(histogram: str, labels: str = "") -> str:
    return f"reknit_{histogram}_sum{{{labels}}} / reknit_{histogram}_count{{{labels}}}"


def percentiles(histogram: str) -> Queries:
    buckets = f"reknit_{histogram}_bucket"
    return {
        "mean": mean(histogram),
        "median, estimated": f"histogram_quantile(0.5, {buckets})",
        "99th, estimated": f"histogram_quantile(0.99, {buckets})",
    }


SINCE_START = "Since the agent started. Percentiles are estimated from buckets."
ENDED = f"{SINCE_START} Only those that have ended count: see Traffic that is not back."
INFINITE = "An outage is infinite, which a graph cannot draw, until the traffic is back."
ROWS = {
    "Now": [
        figures(
            "Incidents since the start",
            "none",
            {"{{outcome}}": "reknit_incidents_total", "left dark": "reknit_dark_incidents_total"},
            "The outcomes are planned. Left dark is measured, and counts among them: the traffic"
            " was not back when the incident was complete.",
        ),
        figures("Down", "none", {"{{kind}}s": "reknit_down"}, span=4),
        figures(
            "Testbed",
            "bool_yes_no",
            {"broken": "reknit_testbed_broken"},
            "If a helper process could not be replaced, trust no figure.",
            span=2,
        ),
        figures(
            "Latest incident",
            "s",
            {"{{figure}}": "reknit_last_incident_seconds"},
            "The latest that hit a network. An outage is infinite until the traffic is back.",
            span=10,
        ),
    ],
    "What the traffic suffered": [
        graph(
            "Share of the time that is dark",
            "percentunit",
            {"{{network}}": f"rate(reknit_dark_seconds_total{{{NETWORK}}}[$__rate_interval])"},
            "A network is dark while any of its flows or pairs of routers is, or a requested link"
            " whose routers do not reach each other another way.",
        ),
        graph(
            "Traffic that is not back",
            "bool_yes_no",
            {"{{network}}": f"reknit_network_last_outage_seconds{{{NETWORK}}} == bool +Inf"},
            "Since the latest incident that hit the network.",
        ),
        graph("Blackouts", "s", percentiles("blackout_seconds"), ENDED),
        graph(
            "Unexplained blackouts, and stalls",
            "none",
            {
                "blackouts with no incident": "reknit_unexplained_blackouts_total",
                "stalls of the machine": "reknit_stalls_total",
            },
            span=6,
        ),
        graph(
            "Shortest gap that is seen",
            "s",
            {"anywhere": "reknit_shortest_visible_gap_seconds"},
            span=4,
        ),
        graph(
            "Time unwatched",
            "s",
            {"in all": "reknit_unwatched_seconds_total"},
            "The probe process or the flow process was dead, so nothing is known of this time.",
            span=4,
        ),
        graph(
            "Delay line",
            "pps",
            {
                "delayed": "rate(reknit_delay_line_packets_total[$__rate_interval])",
                "over 1 ms late": "rate(reknit_delay_line_late_packets_total[$__rate_interval])",
                "dropped": "rate(reknit_delay_line_dropped_packets_total[$__rate_interval])",
            },
            "Empty without delay, and on a kernel with netem.",
            span=10,
        ),
    ],
    "Recovery": [
        graph(
            "Each incident",
            "s",
            {
                "{{figure}}": "reknit_last_incident_seconds",
                "link_outage, predicted": "reknit_last_incident_predicted_outage_seconds",
            },
            f"Outage is of any traffic, and link_outage of the restored links. {INFINITE}",
            span=6,
        ),
        graph(
            "Recovery latency",
            "s",
            percentiles("recovery_latency_seconds"),
            f"{SINCE_START} It includes the incidents that affected nothing.",
            span=6,
        ),
        graph("Outage", "s", percentiles("outage_seconds"), ENDED, 6),
        graph("Outage of restored links", "s", percentiles("link_outage_seconds"), ENDED, 6),
        graph("Mean latency by phase", "s", {"{{phase}}": mean("recovery_phase_seconds")}),
        graph(
            "Mean latency by strategy",
            "s",
            {"{{strategy}}: {{phase}}": mean("strategy_latency_seconds", 'phase=~"plan|recovery"')},
        ),
        graph(
            "Bandwidth of each incident",
            "bps",
            {"{{figure}}": "8 * reknit_last_incident_bandwidth_bytes_per_second"},
            "Restored is planned, and measured is goodput.",
        ),
    ],
    "Networks": [
        graph(
            "Requested and planned bandwidth",
            "bps",
            {
                "{{network}}, requested": f"8 * sum by (network) ({REQUESTED})",
                "{{network}}, planned": f"8 * sum by (network) ({PLANNED})",
            },
        ),
        graph(
            "Measured against planned",
            "bps",
            {
                "{{network}}, measured": f"8 * sum by (network) ({MEASURED} and {PLANNED})",
                "{{network}}, planned": f"8 * sum by (network) ({PLANNED} and {MEASURED})",
            },
            "Both cover only the virtual links that were tested since they last changed.",
        ),
        graph(
            "Reserved over requested",
            "percentunit",
            {"{{network}}": f"reknit_restored_bandwidth_ratio{{{NETWORK}}}"},
        ),
        graph(
            "Incidents",
            "none",
            {"{{network}}": f"reknit_network_incidents_total{{{NETWORK}}}"},
            "It steps up even for a recovery that no scrape saw.",
            span=6,
        ),
        graph(
            "Latest outage",
            "s",
            {"{{network}}": f"reknit_network_last_outage_seconds{{{NETWORK}}}"},
            INFINITE,
            span=6,
        ),
        graph(
            "Standbys left",
            "none",
            {"{{network}}": f"reknit_network_standbys{{{NETWORK}}}"},
            span=6,
        ),
        graph(
            "Protected",
            "bool_yes_no",
            {
                "{{network}}": f"reknit_network_protected{{{NETWORK}}}"
                " and reknit_network_guaranteed_failures"
            },
            "Only the networks that have a guarantee.",
            span=6,
        ),
    ],
    "Substrate and plugins": [
        graph(
            "Most reserved links",
            "percentunit",
            {
                "{{a}}-{{b}} {{name}}": "topk(10, reknit_link_reserved_bytes_per_second"
                " / (reknit_link_capacity_bytes_per_second > 0) > 0)"
            },
        ),
        graph(
            "Most loaded links, measured",
            "percentunit",
            {
                "{{a}}-{{b}} {{name}}": "topk(10, max without (from)"
                " (rate(reknit_link_sent_bytes_total[$__rate_interval]))"
                " / (reknit_link_capacity_bytes_per_second > 0) > 0)"
            },
            "The busier direction.",
        ),
        graph(
            "Plugin failures and doubted figures",
            "none",
            {
                "{{strategy}}: {{cause}}": "reknit_plugin_failures_total",
                "incidents with a warning": "reknit_doubted_incidents_total",
                "noisy incidents": "reknit_noisy_incidents_total",
                "helpers restarted": "sum(reknit_helper_restarts_total) or vector(0)",
            },
            span=4,
        ),
        graph("Lateness of faults", "s", percentiles("fault_lateness_seconds"), SINCE_START, 4),
    ],
}


def of_flows(name: str, labels: str = "") -> str:
    return f"reknit_flow_{name}{{{', '.join(filter(None, (NETWORK, labels)))}}}"


def packet_rate(kind: str) -> str:
    return f"rate({of_flows(f'{kind}_packets_total')}[$__rate_interval])"


FLOW = "{{network}}/{{flow}}"
FLOWS = [
    graph(
        "Rate of each flow",
        "bps",
        {
            f"{FLOW}, goodput": f"8 * {of_flows('goodput_bytes_per_second')}",
            f"{FLOW}, offered": f"8 * {of_flows('offered_bytes_per_second')}",
        },
        "Measured, of payload: goodput over the last second, and offered over the flow's life.",
    ),
    graph("Delay of each flow", "s", {FLOW: of_flows("delay_seconds")}, "Measured, one way."),
    graph(
        "Packets lost, out of order and duplicated",
        "pps",
        {
            f"{FLOW}, lost": packet_rate("lost"),
            f"{FLOW}, out of order": packet_rate("out_of_order"),
            f"{FLOW}, duplicated": packet_rate("duplicate"),
        },
        "Only UDP.",
    ),
    graph(
        "Outage of each flow",
        "s",
        {
            FLOW + ", {{after}}: {{figure}}": of_flows(
                "last_impact_seconds", 'figure!="added_delay"'
            )
        },
        f"In the latest incident, and the latest repair. {INFINITE}",
    ),
    graph(
        "Delay added to each flow",
        "s",
        {FLOW + ", {{after}}": of_flows("last_impact_seconds", 'figure="added_delay"')},
        "By the latest incident, and the latest repair. A shorter path gives less than 0.",
        least=None,
    ),
    graph(
        "Flows in doubt",
        "bool_yes_no",
        {
            f"{FLOW}, the machine falls short": of_flows("machine_short"),
            f"{FLOW}, has a warning": of_flows("doubted"),
            FLOW + ", {{after}} has a warning": of_flows("last_impact_doubted"),
            FLOW + ", {{after}}: not back, or unknown": f"1 - {of_flows('last_impact_timed')}",
        },
        "`reknit status` gives the warnings.",
    ),
]


CHECKS = [
    graph("Checks that succeed", "bool_yes_no", {"{{check}}": "reknit_check_up"}),
    graph(
        "Longest failing of each check",
        "s",
        {"{{check}}": "reknit_check_longest_failing_seconds"},
        "It is infinite, and so not drawn, while a check fails.",
    ),
    graph(
        "Figures that checks report",
        "none",
        {"{{check}}.{{figure}}": "reknit_check_figure"},
        least=None,
    ),
    graph(
        "Endpoints that run",
        "bool_yes_no",
        {"{{network}}/{{endpoint}}": f"reknit_endpoint_up{{{NETWORK}}}"},
        span=12,
    ),
    graph("Faults in force", "none", {"{{kind}}": "reknit_faults_in_force"}, span=12),
]


def variable(name: str, query: str) -> dashboard.QueryVariable:
    builder = dashboard.QueryVariable(name).datasource(SOURCE).query(query)
    model = builder.build()
    model.auto = model.auto_count = model.auto_min = None  # Only an interval has these.
    return builder.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)


def build() -> dashboard.Dashboard:
    board = dashboard.Dashboard("Reknit").uid("reknit").refresh("2s").time("now-10m", "now")
    # Grafana does not refresh at an interval that is not on this list, and its own starts at 5 s.
    board.timepicker(dashboard.TimePicker().refresh_intervals(["1s", "2s", "5s", "30s", "5m"]))
    board.with_variable(variable("agent", "label_values(reknit_incidents_total, instance)"))
    networks = f"label_values({of_agent('reknit_restored_bandwidth_ratio')}, network)"
    board.with_variable(variable("network", networks).multi(True).include_all(True).all_value(".*"))
    for title, panels in ROWS.items():
        board.with_row(dashboard.Row(title))
        for each in panels:
            board.with_panel(each)
    # A row that holds its panels starts folded, so a testbed without flows shows no empty ones.
    for title, panels in {"Flows": FLOWS, "Applications": CHECKS}.items():
        folded = dashboard.Row(title)
        for each in panels:
            folded.with_panel(each)
        board.with_row(folded)
    return board


if __name__ == "__main__":
    print(JSONEncoder(sort_keys=True, indent=1).encode(build().build()))
