# yaml-language-server: $schema=../../schemas/campaign.json
# The trained policy beside random placement and the built-in strategies, on seeds that it has not seen.
scenario: arrivals.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
sweep:
  requests.embedder:
    - random-hosts
    - {name: learned, options: {model: policy.npz}}
    - shortest-path
    - embed-plus
  recovery:
    - [random-recovery]
    - [{name: learned-recovery, options: {model: policy.npz}}]
    - [renovate-plus]
metrics: [acceptance, revenue, recovery_efficiency]
