# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 5 of the ReNoVatE paper, and 4.5 and 4.7 of the thesis. The same networks on a thousand
# times the capacity stand for unlimited bandwidth.
title: Recovery from a node failure, on 1000 nodes
scenario: scenarios/renovate-large.yaml
each: node
sample: 40
seeds: [1, 2, 3]
sweep:
  requests.fill_to: [0.4, 0.75]
  substrate.defaults.capacity_mbps: [1000, 1000000]
  recovery:
    - [renovate-fast]
    - [dyn-recovery]
    - [{name: renovate-fast, options: {model: priority}}]
baseline:
  recovery: [renovate-fast]
metrics: [recovery_efficiency, cost_per_restored_link, normalised_penalty, plan_ms, accepted]
plots:
  - name: figure-4.5a
    title: "Figure 4.5a: recovery efficiency"
    <<: &axis {x: requests.fill_to, x_scale: 100, x_label: Link utilisation (%)}
    y: recovery_efficiency
    where: {recovery: [renovate-fast, dyn-recovery]}
  - name: figure-4.5b
    title: "Figure 4.5b: recovery cost"
    <<: *axis
    y: cost_per_restored_link
    where: {recovery: [renovate-fast, dyn-recovery]}
  - name: figure-4.5c
    title: "Figure 4.5c: execution time"
    <<: *axis
    y: plan_ms
    log: true
    where: {recovery: [renovate-fast, dyn-recovery]}
  - name: figure-4.7a
    title: "Figure 4.7a: normalised penalty"
    <<: *axis
    y: normalised_penalty
    where: {substrate.defaults.capacity_mbps: 1000, recovery: [renovate-fast, renovate-fast(model=priority)]}
  - name: figure-4.7b
    title: "Figure 4.7b: recovery efficiency"
    <<: *axis
    y: recovery_efficiency
    where: {substrate.defaults.capacity_mbps: 1000, recovery: [renovate-fast, renovate-fast(model=priority)]}
  - name: figure-4.7c
    title: "Figure 4.7c: recovery cost"
    <<: *axis
    y: cost_per_restored_link
    where: {substrate.defaults.capacity_mbps: 1000, recovery: [renovate-fast, renovate-fast(model=priority)]}
