# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 4.6 of N. Shahriar's thesis: the exact model by priority, against the fair one.
title: Recovery by priority
scenario: scenarios/renovate.yaml
each: node
sample: 10
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.radius_hops: [2]
  requests.fill_to: [0.55, 0.65, 0.75]
  recovery:
    - [renovate-opt]
    - [{name: renovate-opt, options: {model: priority}}]
baseline:
  recovery: [renovate-opt]
metrics: [normalised_penalty, penalty, recovery_efficiency, cost_per_restored_link, unproved]
plots:
  - name: figure-4.6a
    title: "Figure 4.6a: normalised penalty"
    <<: &axis {x: requests.fill_to, x_scale: 100, x_label: Link utilisation (%)}
    y: normalised_penalty
  - name: figure-4.6b
    title: "Figure 4.6b: recovery cost"
    <<: *axis
    y: cost_per_restored_link
