"""Every metric, as `name{labels}` without the prefix, with its help. The manual is made of it."""

EVENTS = {
    "recovery_latency_seconds": "From a fault to the last change applied for it: `recovery_ms`.",
    "recovery_phase_seconds{phase}": "The time to `detect`, to `plan` and to `apply`.",
    "strategy_latency_seconds{strategy,phase}": (
        "The same and `recovery`, for incidents that affected a link. Strategies that acted "
        "together are joined by `+`; with none it is `none`, and after 20 such names `other`."
    ),
    "outage_seconds": (
        "The longest that any traffic which an incident hit was dark: `outage_ms`. It counts once"
        " all of it is back."
    ),
    "link_outage_seconds": "The same for its restored links alone: `link_outage_ms`.",
    "end_to_end_outage_seconds": "The same between routers that are up: `end_to_end_outage_ms`.",
    "blackout_seconds": (
        "How long a virtual link, a pair of routers or a flow was dark, with or without an "
        "incident. A blackout counts when it is over."
    ),
    "unexplained_blackouts_total": "The blackouts that no incident explains.",
    "fault_lateness_seconds": "How late injected faults struck: `late_ms`.",
    "incidents_total{outcome}": (
        "Incidents, by their plan: `restored`, `partial`, `unrestored`, or `harmless` if they hit"
        " no network."
    ),
    "dark_incidents_total": "Incidents whose traffic had not come back when they were complete.",
    "doubted_incidents_total": "Incidents whose figures have a warning.",
    "noisy_incidents_total": "Incidents whose outage the machine's noise may have made: `noisy`.",
    "plugin_failures_total{strategy,cause}": "Plugin calls that gave no usable answer.",
    "fallbacks_total{planned_by}": "Answers that exact models took from another strategy.",
    "helper_restarts_total{helper}": "Helper processes that died, and were started anew.",
    "repair_stages_total": "The stages of repairs.",
    "repair_overhead_total": "The routers and links that stages moved.",
}
"""Those that are no counters are histograms."""

LAST_INCIDENT = {
    "last_incident_timestamp_seconds": "When the latest incident that hit a network was complete.",
    "last_incident_seconds{figure}": (
        "Its `detect`, `plan`, `apply`, `recovery`, `outage`, `link_outage` and `noise`. An outage"
        " is `+Inf` until the traffic is back."
    ),
    "last_incident_predicted_outage_seconds": "The model's `link_outage` for it. Planned.",
    "last_incident_bandwidth_bytes_per_second{figure}": (
        "Its `affected`, `restored` and `measured` bandwidth."
    ),
}

NETWORKS = {
    "restored_bandwidth_ratio{network}": "Reserved over requested bandwidth, as installed now.",
    "requested_bandwidth_bytes_per_second{network,link}": "What a virtual link asked for.",
    "planned_bandwidth_bytes_per_second{network,link}": "How much of that is reserved now.",
    "planned_delay_seconds{network,link}": "The one-way delay of the slowest way that it uses.",
    "measured_bandwidth_bytes_per_second{network,link}": (
        "Its latest goodput. Absent unless tested since it last changed."
    ),
    "dark_seconds_total{network}": (
        "The time in which any of a network's traffic was dark. Measured, and it rises while that"
        " goes on."
    ),
    "endpoint_up{network,endpoint}": "0 while it is down or frozen. Absent in simulation.",
    "network_protected{network}": "1 if it has a guarantee, and that holds now.",
    "network_guaranteed_failures{network}": "How many link failures its guarantee covers, if any.",
    "network_standbys{network}": "The standbys that it has left.",
    "network_requested_standbys{network}": "The standbys that it asked for.",
    "network_incidents_total{network}": "The incidents that affected it.",
    "network_last_outage_seconds{network}": (
        "The longest that its traffic was dark in its latest incident; `+Inf` until all is back."
    ),
}

FLOWS = {
    "flow_info{network,flow,a,b,protocol}": "1 for each flow that runs.",
    "flow_sent_packets_total{network,flow}": "UDP packets, or TCP segments with data.",
    "flow_received_packets_total{network,flow}": "Those that arrived, without duplicates.",
    "flow_lost_packets_total{network,flow}": "Those that did not. Only UDP.",
    "flow_out_of_order_packets_total{network,flow}": "Those that came after a later one. Only UDP.",
    "flow_duplicate_packets_total{network,flow}": "Those that arrived again. Only UDP.",
    "flow_requested_bytes_per_second{network,flow}": "The rate that was asked for, if any was.",
    "flow_offered_bytes_per_second{network,flow}": "What was really sent, over the flow's life.",
    "flow_goodput_bytes_per_second{network,flow}": "The payload that arrived in the last second.",
    "flow_delay_seconds{network,flow}": (
        "Its mean delay in the last second, one way. Absent if nothing arrived."
    ),
    "flow_doubted{network,flow}": "1 if it has a warning. `reknit status` gives the words.",
    "flow_machine_short{network,flow}": "1 if the machine could not send or read it fast enough.",
    "flow_blackouts_total{network,flow}": "Its blackouts that are over.",
    "flow_dark_seconds_total{network,flow}": "Their length. It does not rise while one goes on.",
    "flow_last_impact_seconds{network,flow,after,figure}": (
        "Its `outage`, `loss_derived`, `rate_derived`, `stall` and `added_delay`, after the "
        "latest `incident` and the latest `repair`. A bystander has zeros, but for the pauses "
        "between TCP's sends. The times are `+Inf` for a flow that has not come back."
    ),
    "flow_last_impact_packets{network,flow,after,figure}": (
        "The packets that were `lost`, `out_of_order` or `duplicate` then."
    ),
    "flow_last_impact_timed{network,flow,after}": "0 if its outage is unknown, or infinite.",
    "flow_last_impact_doubted{network,flow,after}": "1 if those figures have a warning.",
    "flows_omitted": "Flows that have no series, because there are too many.",
}

CHECKS = {
    "check_up{check}": "1 if its latest run succeeded.",
    "check_runs_total{check}": "Its runs.",
    "check_failures_total{check}": "The runs that failed.",
    "check_longest_failing_seconds{check}": (
        "The longest that a repeated check kept failing; `+Inf` while it fails."
    ),
    "check_figure{check,figure}": "Each figure that it reported last.",
}
TESTBED = {
    "testbed_info{backend}": "1 while there is a testbed.",
    "strategy_figure{figure}": "The mean of each figure that a strategy reports, as STRATEGY.KEY.",
    "testbed_broken": "1 if a helper process could not be replaced: trust no figure then.",
    "shortest_visible_gap_seconds": "A gap this long would have been seen anywhere, at any time.",
    "unwatched_seconds_total": "The time in which the probe process or the flow process was dead.",
    "stalls_total": "How often the machine kept the probes from running for 10 ms or more.",
    "delay_info{emulated_by}": "1 for what delays packets, once any is to be delayed.",
    "delay_line_packets_total": "The packets that the delay line gave back. Absent with netem.",
    "delay_line_late_packets_total": "Those that left over 1 ms after they were due.",
    "delay_line_dropped_packets_total": "Those that it had no time or room for.",
    "down{kind}": (
        "How many of each `node`, `link` and `router` are down. The links of a node that is down "
        "are not counted."
    ),
    "faults_in_force{kind}": "How many faults of each kind are in force, such as `partition`.",
    "link_up{a,b,name}": (
        "0 while a link, or one of its nodes, is down. Only a named or parallel link has a `name`."
    ),
    "link_capacity_bytes_per_second{a,b,name}": (
        "Its capacity in each direction. It is less during a staged repair."
    ),
    "link_reserved_bytes_per_second{a,b,name}": "How much of that is reserved.",
    "link_sent_bytes_total{a,b,name,from}": (
        "The networks' IP packets that it has carried, without probes, tunnel headers and "
        "lightpaths."
    ),
    "spectrum_utilisation_ratio": (
        "The share of a link's slots in use, averaged over the links. Absent without an optical "
        "network."
    ),
    "repair_affected_networks": "The networks that the disaster broke, as of the latest stage.",
    "repair_restored_networks": "The networks that are whole again, as of the latest stage.",
    "repair_penalty": "The CPU and Mbit/s that networks lack, as of the latest stage.",
    "omitted{kind}": "Each `network` and `link` that has no series, because there are too many.",
}


def name_and_labels(entry: str) -> tuple[str, list[str]]:
    name, _, labels = entry.removesuffix("}").partition("{")
    return name, labels.split(",") if labels else []
