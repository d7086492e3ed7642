# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s
tests:
  - name: an agent that stays away
    interval: 30s
    input_series:
      - {series: 'up{job="reknit", instance="here"}', values: 1 0 1 0 0}
      - {series: 'up{job="other", instance="there"}', values: 0x4}
    alert_rule_test:
      - {eval_time: 30s, alertname: ReknitAgentDown}
      - eval_time: 2m
        alertname: ReknitAgentDown
        exp_alerts:
          - exp_labels: {severity: critical, job: reknit, instance: here}
            exp_annotations: {summary: The agent at here does not answer.}

  - name: a testbed that breaks
    interval: 30s
    input_series:
      - {series: 'reknit_testbed_broken{instance="here"}', values: 0 0 1}
    alert_rule_test:
      - {eval_time: 30s, alertname: ReknitTestbedBroken}
      - eval_time: 1m
        alertname: ReknitTestbedBroken
        exp_alerts:
          - exp_labels: {severity: critical, instance: here}
            exp_annotations: {summary: The figures of the testbed at here cannot be trusted.}

  - name: a network that stays short
    interval: 30s
    input_series:
      - {series: 'reknit_restored_bandwidth_ratio{network="red"}', values: 1 0.5 0.5}
      - {series: 'reknit_restored_bandwidth_ratio{network="blue"}', values: 1 0 1}
    alert_rule_test:
      - eval_time: 1m
        alertname: ReknitNetworkDegraded
        exp_alerts:
          - exp_labels: {severity: critical, network: red}
            exp_annotations: {summary: Network red has 50% of its bandwidth.}

  - name: only a guarantee can be lost, and only standbys that were wanted
    interval: 30s
    input_series:
      - {series: 'reknit_network_protected{network="red"}', values: 1 0x3}
      - {series: 'reknit_network_guaranteed_failures{network="red"}', values: 1x4}
      - {series: 'reknit_network_protected{network="blue"}', values: 0x4}
      - {series: 'reknit_network_standbys{network="red"}', values: 1 0x3}
      - {series: 'reknit_network_requested_standbys{network="red"}', values: 2x4}
      - {series: 'reknit_network_standbys{network="blue"}', values: 0x4}
      - {series: 'reknit_network_requested_standbys{network="blue"}', values: 0x4}
    alert_rule_test:
      - {eval_time: 1m, alertname: ReknitNetworkExposed}
      - {eval_time: 1m, alertname: ReknitStandbysSpent}
      - eval_time: 2m
        alertname: ReknitNetworkExposed
        exp_alerts:
          - exp_labels: {severity: warning, network: red}
            exp_annotations: {summary: The guarantee of network red does not hold.}
      - eval_time: 2m
        alertname: ReknitStandbysSpent
        exp_alerts:
          - exp_labels: {severity: warning, network: red}
            exp_annotations: {summary: Network red has no standby left.}

  - name: a short outage, then a long one
    interval: 1m
    input_series:
      - {series: reknit_outage_seconds_count, values: 0 1 1 2x10}
      - {series: 'reknit_outage_seconds_bucket{le="0.05"}', values: 0 1x12}
    alert_rule_test:
      - {eval_time: 2m, alertname: ReknitLongOutage}
      - eval_time: 4m
        alertname: ReknitLongOutage
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: An outage of the last 5 minutes lasted over 50 ms.}
      - {eval_time: 10m, alertname: ReknitLongOutage}

  - name: an outage that does not end, and so is in no histogram
    interval: 1m
    input_series:
      - {series: reknit_outage_seconds_count, values: 0x20}
      - {series: 'reknit_outage_seconds_bucket{le="0.05"}', values: 0x20}
      - {series: reknit_dark_incidents_total, values: 0 0 1x18}
      - {series: 'reknit_dark_seconds_total{network="red"}', values: 0 0+60x19}
    alert_rule_test:
      - {eval_time: 1m, alertname: ReknitLongOutage}
      - eval_time: 3m
        alertname: ReknitLongOutage
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: An outage of the last 5 minutes lasted over 50 ms.}
      - eval_time: 20m
        alertname: ReknitNetworkDark
        exp_alerts:
          - exp_labels: {severity: critical, network: red}
            exp_annotations: {summary: Network red was dark for over 250 ms of the last minute.}

  - name: a probe process that was dead for a moment
    interval: 1m
    input_series:
      - {series: 'reknit_unwatched_seconds_total{instance="here"}', values: 0 0 0.4x10}
    alert_rule_test:
      - {eval_time: 1m, alertname: ReknitUnwatched}
      - eval_time: 3m
        alertname: ReknitUnwatched
        exp_alerts:
          - exp_labels: {severity: warning, instance: here}
            exp_annotations: {summary: Part of the last 5 minutes went unwatched at here.}
      - {eval_time: 10m, alertname: ReknitUnwatched}

  - name: a quick recovery, and darkness that goes on
    interval: 30s
    input_series:
      - {series: 'reknit_dark_seconds_total{network="red"}', values: 0 0 20}
      - {series: 'reknit_dark_seconds_total{network="blue"}', values: 0 0 0.01}
    alert_rule_test:
      - eval_time: 1m
        alertname: ReknitNetworkDark
        exp_alerts:
          - exp_labels: {severity: critical, network: red}
            exp_annotations: {summary: Network red was dark for over 250 ms of the last minute.}

  - name: goodput against the reservation
    interval: 30s
    input_series:
      - {series: 'reknit_planned_bandwidth_bytes_per_second{network="red", link="a-b"}', values: 100x2}
      - {series: 'reknit_measured_bandwidth_bytes_per_second{network="red", link="a-b"}', values: 80x2}
      - {series: 'reknit_planned_bandwidth_bytes_per_second{network="red", link="b-c"}', values: 100x2}
      - {series: 'reknit_measured_bandwidth_bytes_per_second{network="red", link="b-c"}', values: 98x2}
      - {series: 'reknit_planned_bandwidth_bytes_per_second{network="red", link="untested"}', values: 100x2}
    alert_rule_test:
      - eval_time: 1m
        alertname: ReknitGoodputShort
        exp_alerts:
          - exp_labels: {severity: warning, network: red, link: a-b}
            exp_annotations: {summary: Link red/a-b delivered under 90% of its reservation.}

  - name: a plugin's first failure, and a later one
    interval: 1m
    input_series:
      - {series: 'reknit_plugin_failures_total{strategy="mine", cause="raised"}', values: _ 1x9 2x2}
    alert_rule_test:
      - eval_time: 2m
        alertname: ReknitPluginFailed
        exp_alerts: &failed
          - exp_labels: {severity: warning, strategy: mine, cause: raised}
            exp_annotations: {summary: Plugin mine failed in the last 5 minutes (raised).}
      - {eval_time: 8m, alertname: ReknitPluginFailed}
      - {eval_time: 12m, alertname: ReknitPluginFailed, exp_alerts: *failed}
