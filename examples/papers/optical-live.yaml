# yaml-language-server: $schema=../../schemas/campaign.json
# What a cut leaves of a slice, with packets at a hundred-thousandth of the rates.
title: Optical slices, with packets
scenario: scenarios/optical.yaml
backend: netns
each: link
sample: 3
seeds: [1, 2, 3]
sweep:
  requests.embedder: [eon-fast]
  rate_scale: [0.00001]
  requests.survive_percent: [40, 100]
baseline:
  requests.survive_percent: 100
metrics: [protection_overhead, affected_mbps, restored_mbps, measured_mbps]
