# yaml-language-server: $schema=../../schemas/campaign.json
# The highest load of renovate.yaml, with packets at a hundredth of the rates.
title: Recovery from a node failure, with packets
scenario: scenarios/renovate.yaml
backend: netns
each: node
sample: 2
seeds: [1, 2, 3]
sweep:
  requests.radius_hops: [2]
  rate_scale: [0.01]
  recovery: [[renovate-fast], [dyn-recovery]]
baseline:
  recovery: [dyn-recovery]
metrics: [recovery_efficiency, restored_mbps, measured_mbps, link_outage_ms, outage_ms]
