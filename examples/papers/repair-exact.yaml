# yaml-language-server: $schema=../../schemas/campaign.json
# The paper never solves its model. This is how far ours gets on the instances of repair.yaml.
title: The exact model on janos-us
scenario: scenarios/repair.yaml
seeds: [1, 2, 3]
sweep:
  repair.scheduler: [distributed-load, repair-opt]
baseline:
  repair.scheduler: distributed-load
metrics: [restored_in_first_stage, restored_by_last_stage, stage_overhead, stage_penalty, stages, unproved]
