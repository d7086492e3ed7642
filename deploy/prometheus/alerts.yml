groups:
  - name: reknit
    rules:
      - alert: ReknitAgentDown
        expr: up{job="reknit"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The agent at {{ $labels.instance }} does not answer.
      - alert: ReknitTestbedBroken
        expr: reknit_testbed_broken == 1
        labels: {severity: critical}
        annotations:
          summary: The figures of the testbed at {{ $labels.instance }} cannot be trusted.
      - alert: ReknitUnwatched
        expr: increase(reknit_unwatched_seconds_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Part of the last 5 minutes went unwatched at {{ $labels.instance }}.
      - alert: ReknitNetworkDegraded
        expr: reknit_restored_bandwidth_ratio < 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} has {{ $value | humanizePercentage }} of its bandwidth.
      - alert: ReknitNetworkExposed
        expr: reknit_network_protected == 0 and reknit_network_guaranteed_failures
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The guarantee of network {{ $labels.network }} does not hold.
      - alert: ReknitStandbysSpent
        expr: reknit_network_standbys == 0 and reknit_network_requested_standbys > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} has no standby left.
      - alert: ReknitLongOutage
        # The histogram has only the outages that have ended.
        expr: >
          increase((reknit_outage_seconds_count - ignoring(le) reknit_outage_seconds_bucket{le="0.05"})[5m:1s]) > 0
          or increase(reknit_dark_incidents_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: An outage of the last 5 minutes lasted over 50 ms.
      - alert: ReknitNetworkDark
        expr: increase(reknit_dark_seconds_total[1m]) > 0.25
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} was dark for over 250 ms of the last minute.
      - alert: ReknitGoodputShort
        expr: reknit_measured_bandwidth_bytes_per_second < 0.9 * reknit_planned_bandwidth_bytes_per_second
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Link {{ $labels.network }}/{{ $labels.link }} delivered under 90% of its reservation.
      - alert: ReknitPluginFailed
        # A series starts at its first failure, which `increase` does not see.
        expr: >
          increase(reknit_plugin_failures_total[5m]) > 0
          or (reknit_plugin_failures_total unless reknit_plugin_failures_total offset 5m)
        labels: {severity: warning}
        annotations:
          summary: Plugin {{ $labels.strategy }} failed in the last 5 minutes ({{ $labels.cause }}).
