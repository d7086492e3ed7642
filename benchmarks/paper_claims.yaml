# The rows of docs/papers.md, by table. Each is: the figure, what it shows, the published value,
# ours, and a note. Where there is a verdict, the note is the cause of a difference, unless it
# starts with `?`.
#
# Ours is `campaign | figure | swept values | other values to compare with`. `a/b` is the ratio of
# two figures, and `; proved` leaves out the runs in which an exact model ran out of time.
# A published value is judged if it starts with a number, `under` or `over`, or is
# `rises`, `falls`, `more` or `less`.
renovate:
  - ["3a, 4.3a", "links restored at 75% load: `renovate-fast` against the optimum", "-3%",
     "renovate | restored_links | 0.75; renovate-fast | renovate-opt"]
  - ["", "the same under uneven load of 70%", "",
     "renovate-uneven | restored_links | renovate-fast | renovate-opt", "the workload decides the gap"]
  - ["", "`renovate-fast` against `dyn-recovery`", "+6%",
     "renovate | restored_links | 0.75; renovate-fast | dyn-recovery", "?; `dyn-recovery` is only sketched"]
  - ["", "`renovate-plus` against `renovate-fast`", "",
     "renovate | restored_links | 0.75; renovate-plus | renovate-fast", "ours"]
  - ["", "the same under uneven load", "",
     "renovate-uneven | restored_links | renovate-plus | renovate-fast", "ours"]
  - ["", "`renovate-plus` against the optimum", "",
     "renovate | restored_links | 0.75; renovate-plus | renovate-opt", "ours"]
  - ["", "the same under uneven load", "",
     "renovate-uneven | restored_links | renovate-plus | renovate-opt", "ours"]
  - ["3b, 4.3b", "cost of a link, all loads: `renovate-fast` against the optimum", "+7%",
     "renovate | cost_per_restored_link | renovate-fast | renovate-opt"]
  - ["", "against `dyn-recovery`", "-20%",
     "renovate | cost_per_restored_link | renovate-fast | dyn-recovery", "?; `dyn-recovery` is only sketched"]
  - ["4a, 4.3c", "time at 75%: `renovate-fast`", "C++: under 3 ms",
     "renovate | plan_ms | 0.75; renovate-fast", "another machine and language"]
  - ["", "the optimum", "CPLEX: about 6 s",
     "renovate | plan_ms | 0.75; renovate-opt", "another machine and language"]
  - ["", "`renovate-plus`", "",
     "renovate | plan_ms | 0.75; renovate-plus", "ours"]
  - ["4.4a", "links restored by `renovate-fast`, from 20 to 65 nodes", "rises",
     "renovate-size | recovery_efficiency | nodes=65; renovate-fast | nodes=20"]
  - ["4.4b", "their cost", "rises",
     "renovate-size | cost_per_restored_link | nodes=65; renovate-fast | nodes=20"]
  - ["4b, 4.4c", "time of the optimum", "rises",
     "renovate-size | plan_ms | nodes=65; renovate-opt | nodes=20"]
  - ["5a, 4.5a", "links restored on 1000 nodes, with unlimited bandwidth", "99%",
     "renovate-large | recovery_efficiency | 1000000; renovate-fast", "routers within 2 hops take all of each other's locations"]
  - ["", "the same with routers within 3 hops", "99%",
     "renovate-radius | recovery_efficiency | radius_hops=3"]
  - ["", "`renovate-fast` against that, all loads", "-2.5%",
     "renovate-large | restored_links | 1000; renovate-fast | 1000000"]
  - ["", "the same at 75% load", "",
     "renovate-large | restored_links | 0.75; 1000; renovate-fast | 1000000"]
  - ["", "against `dyn-recovery`, all loads", "+6%",
     "renovate-large | restored_links | 1000; renovate-fast | dyn-recovery", "?; `dyn-recovery` is only sketched"]
  - ["5b, 4.5b", "cost of `renovate-fast`, against `dyn-recovery`", "less",
     "renovate-large | cost_per_restored_link | 1000; renovate-fast | dyn-recovery", "?; `dyn-recovery` is only sketched"]
  - ["5c, 4.5c", "its time at 75%", "C++: under 30 ms",
     "renovate-large | plan_ms | 0.75; 1000; renovate-fast", "another machine and language"]
  - ["4.6a", "normalised penalty of the optimum, by priority against fair", "less",
     "renovate-priority | normalised_penalty | renovate-opt(model=priority) | renovate-opt"]
  - ["4.6b", "its cost", "more",
     "renovate-priority | cost_per_restored_link | renovate-opt(model=priority) | renovate-opt"]
  - ["4.7a", "normalised penalty of `renovate-fast`, by priority against fair", "less",
     "renovate-large | normalised_penalty | 1000; renovate-fast(model=priority) | renovate-fast"]
  - ["4.7b", "its links restored", "less",
     "renovate-large | restored_links | 1000; renovate-fast(model=priority) | renovate-fast"]
  - ["4.7c", "its cost", "more",
     "renovate-large | cost_per_restored_link | 1000; renovate-fast(model=priority) | renovate-fast"]
standby:
  - ["3a", "Abilene, h = 1, 2 or 4 failures, all weights of distance", "as good as the optimum",
     "standby-weights | recovery_objective | standby-heuristic; per_host=1; failures.count=2 or 4 | standby-opt", "no number is given"]
  - ["3b", "h = 3, 10 failures, weights 0.2 and 0.8", "under 3%",
     "standby-weights | recovery_objective | standby-heuristic; per_host=3; failures.count=10; {failed_distance_weight=0.2, neighbour_distance_weight=0.8, replenish=false} | standby-opt"]
  - ["", "weights 0.5 and 0.5", "under 15%",
     "standby-weights | recovery_objective | standby-heuristic; per_host=3; failures.count=10; {failed_distance_weight=0.5, neighbour_distance_weight=0.5, replenish=false} | standby-opt"]
  - ["4a", "the optimum itself at λ = 1, from 2 to 10 failures", "rises",
     "standby-abilene | recovery_objective | standby-opt; cost_weight=1; per_host=3; failures.count=10 | failures.count=2"]
  - ["4b", "the optimum itself at λ = 0, from 2 to 10 failures", "rises",
     "standby-abilene | recovery_objective | standby-opt; cost_weight=0; per_host=3; failures.count=10 | failures.count=2"]
  - ["5", "λ = 0, 5 failures, h = 1", "36.67 ± 25.15%",
     "standby-abilene | recovery_objective | standby-heuristic; cost_weight=0; per_host=1; failures.count=5; standby_count=4 | standby-opt", "the order"]
  - ["", "h = 3", "20.40 ± 12.54%",
     "standby-abilene | recovery_objective | standby-heuristic; cost_weight=0; per_host=3; failures.count=5; standby_count=4 | standby-opt", "the order"]
  - ["", "10 failures, h = 3", "37.75 ± 7.83%",
     "standby-abilene | recovery_objective | standby-heuristic; cost_weight=0; per_host=3; failures.count=10; standby_count=4 | standby-opt", "the order"]
  - ["", "5 failures, h = 3, `order: given`", "20.40 ± 12.54%",
     "standby-order | recovery_objective | standby-heuristic(order=given, replenish=false); failures.count=5 | standby-opt(replenish=false)"]
  - ["", "10 failures, h = 3, `order: given`", "37.75 ± 7.83%",
     "standby-order | recovery_objective | standby-heuristic(order=given, replenish=false); failures.count=10 | standby-opt(replenish=false)"]
  - ["6", "λ = 0.02, 10 failures, h = 3", "19.58 ± 9.16%",
     "standby-abilene | recovery_objective | standby-heuristic; cost_weight=0.02; per_host=3; failures.count=10; standby_count=4 | standby-opt"]
  - ["7", "λ = 1, 10 failures, h = 3", "close to 0%",
     "standby-abilene | recovery_objective | standby-heuristic; cost_weight=1; per_host=3; failures.count=10; standby_count=4 | standby-opt", "no number is given"]
  - ["8", "Nobel-EU, 10 failures, h = 3, λ = 0", "only drawn",
     "standby-nobel-eu | recovery_objective | standby-heuristic; cost_weight=0; per_host=3; failures.count=10 | standby-opt"]
  - ["", "λ = 1: the heuristic's objective with h = 3, against 1", "less",
     "standby-nobel-eu | recovery_objective | standby-heuristic; cost_weight=1; per_host=3; failures.count=10 | per_host=1"]
  - ["9", "Germany50, 10 failures, h = 3, λ = 0", "only drawn",
     "standby-germany50 | recovery_objective | standby-heuristic; cost_weight=0; per_host=3; failures.count=10 | standby-opt"]
  - ["", "λ = 1: the heuristic's objective with h = 3, against 1", "less",
     "standby-germany50 | recovery_objective | standby-heuristic; cost_weight=1; per_host=3; failures.count=10 | per_host=1"]
  - ["Table VI", "λ = 0, 12 standbys", "11.87 ± 6.39%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0; standby_count=12; false | standby-opt(replenish=false)", "the order"]
  - ["", "λ = 0, 18 standbys", "16.61 ± 7.20%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0; standby_count=18; false | standby-opt(replenish=false)", "the order"]
  - ["", "λ = 0, 24 standbys", "18.80 ± 4.96%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0; standby_count=24; false | standby-opt(replenish=false)", "the order"]
  - ["", "λ = 0.02, 12 standbys", "6.11 ± 4.34%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0.02; standby_count=12; false | standby-opt(replenish=false)"]
  - ["", "λ = 0.02, 18 standbys", "6.60 ± 1.78%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0.02; standby_count=18; false | standby-opt(replenish=false)"]
  - ["", "λ = 0.02, 24 standbys", "5.30 ± 1.43%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=0.02; standby_count=24; false | standby-opt(replenish=false)"]
  - ["", "λ = 1, 12 standbys", "2.54 ± 2.46%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=1; standby_count=12; false | standby-opt(replenish=false)", "?; the networks are not described"]
  - ["", "λ = 1, 18 standbys", "1.89 ± 0.81%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=1; standby_count=18; false | standby-opt(replenish=false)", "?; the networks are not described"]
  - ["", "λ = 1, 24 standbys", "1.64 ± 0.68%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=1; standby_count=24; false | standby-opt(replenish=false)", "?; the networks are not described"]
  - ["", "λ = 0, 12 standbys, `order: given`", "11.87 ± 6.39%",
     "standby | recovery_objective | standby-heuristic(order=given, replenish=false); cost_weight=0; standby_count=12; false | standby-opt(replenish=false)"]
  - ["", "λ = 0, 18 standbys, `order: given`", "16.61 ± 7.20%",
     "standby | recovery_objective | standby-heuristic(order=given, replenish=false); cost_weight=0; standby_count=18; false | standby-opt(replenish=false)"]
  - ["", "λ = 0, 24 standbys, `order: given`", "18.80 ± 4.96%",
     "standby | recovery_objective | standby-heuristic(order=given, replenish=false); cost_weight=0; standby_count=24; false | standby-opt(replenish=false)"]
  - ["", "λ = 1, all sizes, with the same hosts for all networks' standbys", "1.64 to 2.54%",
     "standby | recovery_objective | standby-heuristic(replenish=false); cost_weight=1; standby_count=12 or 18 or 24; true | standby-opt(replenish=false)", "?; the networks are not described"]
  - ["Table VII", "30 networks, λ = 1", "+2.1%",
     "standby-time | recovery_objective | standby-heuristic(replenish=false); cost_weight=1 | standby-opt(replenish=false)", "?; the networks are not described"]
  - ["", "30 networks, λ = 0.02", "+14.5%",
     "standby-time | recovery_objective | standby-heuristic(replenish=false); cost_weight=0.02 | standby-opt(replenish=false)"]
  - ["", "30 networks, λ = 0", "+29 to 53%",
     "standby-time | recovery_objective | standby-heuristic(replenish=false); cost_weight=0 | standby-opt(replenish=false)", "the order"]
  - ["", "the same with `order: given`", "+29 to 53%",
     "standby-time | recovery_objective | standby-heuristic(order=given, replenish=false); cost_weight=0 | standby-opt(replenish=false)"]
  - ["", "time of the heuristic against the optimum", "less",
     "standby-time | plan_ms | standby-heuristic(replenish=false) | standby-opt(replenish=false)"]
simple:
  - ["3a", "profit at 60% demand: `simple-gr` against `fbs`", "+100%",
     "simple | objective_profit | 42 to 48; simple-gr | fbs", "?; the paper gives neither its prices nor its weights"]
  - ["", "against `sbs`", "+50%",
     "simple | objective_profit | 42 to 48; simple-gr | sbs", "?; the paper gives neither its prices nor its weights"]
  - ["3b", "acceptance at 30 to 60%, against `fbs`", "+20 to 50%",
     "simple | acceptance | 21 to 24 or 31.5 to 36 or 42 to 48; simple-gr | fbs"]
  - ["", "against `sbs`", "+20 to 50%",
     "simple | acceptance | 21 to 24 or 31.5 to 36 or 42 to 48; simple-gr | sbs"]
  - ["3c", "backup share of `fbs`", "over 50%",
     "simple | backup_share | fbs"]
  - ["", "of `simple-gr` against it, at 60%", "-40 to -50%",
     "simple | backup_share | 42 to 48; simple-gr | fbs", "?; the weights that set the number of paths are not given"]
  - ["", "of `sbs` against `simple-gr`, at 10%", "less",
     "simple | backup_share | 7 to 8; sbs | simple-gr"]
  - ["", "the same at 60%", "less",
     "simple | backup_share | 42 to 48; sbs | simple-gr"]
  - ["3d", "splitting overhead against `fbs`", "+100 to 200%",
     "simple | splitting_overhead | simple-gr | fbs", "?; the weights that set the number of paths are not given"]
  - ["3", "objective (6) of `simple-gr` against the optimum", "very close",
     "simple-optimum | embedding_objective | simple-gr | simple-op", "no number is given"]
  - ["text", "time of `simple-gr` for a request", "theirs: 0.95 s",
     "simple | embed_ms | simple-gr", "another machine and language"]
  - ["4a", "most networks failed at once, γ = 5: `fbs` against `simple-gr`", "more",
     "simple-failures | most_failed_networks | fbs | simple-gr"]
  - ["4b", "share of networks that failed", "+50 to 100%",
     "simple-failures | failed_share | fbs | simple-gr"]
  - ["", "`sbs` against `simple-gr`", "+50 to 100%",
     "simple-failures | failed_share | sbs | simple-gr"]
  - ["", "`fbs` against `simple-gr`, on a smaller tree, γ from 1 to 6", "+50 to 100%",
     "simple-failure-rates | failed_share | fbs | simple-gr"]
  - ["4c", "nines of availability, `fbs` against `simple-gr`", "less",
     "simple-failures | availability_nines | fbs | simple-gr"]
  - ["4d", "bandwidth of affected links, γ = 5: `simple-gr` against `fbs`", "-10 to +10%",
     "simple-failures | kept_bandwidth | simple-gr | fbs"]
  - ["", "`sbs` against `simple-gr`, γ = 5", "-50 to -70%",
     "simple-failures | kept_bandwidth | sbs | simple-gr"]
covine:
  - ["2.3a", "cost of `covine-ilp`, from 50 to 210 nodes", "rises",
     "covine | reserved_cost | nodes=210; covine-ilp | nodes=50"]
  - ["", "on 25 nodes, k = 1: `covine-ilp` against `covine-opt`", "+3%",
     "covine-gaps | reserved_cost | covine-ilp; proved | covine-opt"]
  - ["", "`covine-fast` against `covine-ilp`", "+16%",
     "covine-gaps | reserved_cost | covine-fast; proved | covine-ilp"]
  - ["2.3b", "cost of `covine-fast` for k = 2, from 50 to 210 nodes", "rises",
     "covine | reserved_cost | nodes=210; covine-fast(k=2) | nodes=50"]
  - ["", "on 25 nodes: `covine-ilp` against `covine-opt`", "+4%",
     "covine-gaps | reserved_cost | covine-ilp(k=2); proved | covine-opt(k=2)"]
  - ["", "`covine-fast` against `covine-ilp`", "+19%",
     "covine-gaps | reserved_cost | covine-fast(k=2); proved | covine-ilp(k=2)"]
  - ["", "`covine-opt`, k = 2 against no protection", "+66%",
     "covine-gaps | reserved_cost | covine-opt(k=2); proved | vine-ilp"]
  - ["", "k = 2 against k = 1", "+24%",
     "covine-gaps | reserved_cost | covine-opt(k=2); proved | covine-opt", "k = 1 seldom needs an added link; see the next rows"]
  - ["", "k = 1 against no protection, with 7 links", "+34%, by those two",
     "covine-added | reserved_cost | 1.4; covine-opt | vine-ilp", "such requests seldom need an added link"]
  - ["", "with 6 links", "",
     "covine-added | reserved_cost | 1.2; covine-opt | vine-ilp"]
  - ["", "links added to 7", "",
     "covine-added | added_links | 1.4; covine-opt"]
  - ["", "links added to 6", "",
     "covine-added | added_links | 1.2; covine-opt"]
  - ["2.3c", "`covine-fast` against `covine-ilp`, 4 to 20 routers", "+16%",
     "covine-routers | reserved_cost | covine-fast; proved | covine-ilp"]
  - ["2.3d", "the same for k = 2", "+19%",
     "covine-routers | reserved_cost | covine-fast(k=2); proved | covine-ilp(k=2)"]
  - ["2.4a", "cost of `covine-ilp`, from 38 to 78 substrate links", "falls",
     "covine-density | reserved_cost | 3.12; covine-ilp | 1.52"]
  - ["2.4b", "the same for k = 2", "falls",
     "covine-density | reserved_cost | 3.12; covine-ilp(k=2) | 1.52"]
  - ["2.4c", "from 6 to 14 virtual links", "rises",
     "covine-links | reserved_cost | 2.33; covine-ilp | links_per_router=1"]
  - ["2.4d", "the same for k = 2", "does not rise",
     "covine-links | reserved_cost | 2.33; covine-ilp(k=2) | links_per_router=1", "no number is given"]
  - ["2.5a, b", "time of `covine-opt`, k = 2 against k = 1", "more",
     "covine-gaps | embed_ms | covine-opt(k=2) | covine-opt"]
  - ["2.5c, d", "time of `covine-fast`, 20 routers, k = 2", "under 1000 ms",
     "covine-routers | embed_ms | routers=20; covine-fast(k=2)"]
  - ["2.6a", "`covine-fast` against `covine-ilp`, star: the mean", "under 20% for 95%",
     "covine-shapes | reserved_cost | star; covine-fast; proved | covine-ilp"]
  - ["", "`covine-fast` against `covine-ilp`, random: the mean", "under 20% for 95%",
     "covine-shapes | reserved_cost | random; covine-fast; proved | covine-ilp"]
  - ["", "`covine-fast` against `covine-ilp`, ring: the mean", "under 35% for 91%",
     "covine-shapes | reserved_cost | ring; covine-fast; proved | covine-ilp"]
  - ["2.6b", "rings, at 1.2 links a node", "the highest",
     "covine-shapes | reserved_cost | ring; 1.2; covine-fast; proved | covine-ilp", "no number is given"]
  - ["", "at 2", "lower",
     "covine-shapes | reserved_cost | ring; links_per_node=2; covine-fast; proved | covine-ilp", "no number is given"]
  - ["2.7a", "cost of `covine-fast`, from 10 to 100 routers", "rises",
     "covine-large | reserved_cost | routers=100; covine-fast | routers=10"]
  - ["2.8a", "its time", "rises",
     "covine-large | embed_ms | routers=100; covine-fast | routers=10"]
  - ["2.7b", "cost of `covine-fast`, from 11 to 31 virtual links", "rises",
     "covine-large-links | reserved_cost | 3.1; covine-fast | 1.1"]
  - ["2.8b", "its time", "rises",
     "covine-large-links | embed_ms | 3.1; covine-fast | 1.1"]
  - ["2.7c", "cost of `covine-fast`, from 2 to 4 links a node", "falls",
     "covine-large-density | reserved_cost | links_per_node=4; covine-fast | links_per_node=2"]
  - ["2.8c", "its time", "rises",
     "covine-large-density | embed_ms | links_per_node=4; covine-fast | links_per_node=2"]
  - ["2.9a", "high priority restored by `covine-fast`, one failure", "almost all",
     "covine-restored | high_class_share | group_size=1; covine-fast", "no number is given"]
  - ["", "against `vine-ilp`, 11 links", "more",
     "covine-restored | high_class_share | group_size=1; 1.1; covine-fast | vine-ilp(reroute=true)"]
  - ["2.9b", "two failures, k = 2", "almost all",
     "covine-restored | high_class_share | group_size=2; covine-fast(k=2)", "no number is given"]
  - ["", "low priority, from 11 to 31 links", "falls",
     "covine-restored | low_class_share | group_size=2; 3.1; covine-fast(k=2) | 1.1"]
  - ["2.9c", "cost of k = 2 against k = 1", "more",
     "covine-restored | reserved_cost | covine-fast(k=2) | covine-fast"]
  - ["2.9d", "added links, from 11 to 31 requested", "falls",
     "covine-restored | added_links | 3.1; covine-fast(k=2) | 1.1"]
spare:
  - ["3.4a", "cost of `spare-fast` against `spare-max-ilp`", "+21%",
     "spare | reserved_cost | spare-fast; proved | spare-max-ilp"]
  - ["", "`spare-opt` against it", "very close",
     "spare | reserved_cost | spare-opt; proved | spare-max-ilp", "no number is given"]
  - ["3.4b", "length of paths, from 20 to 100 nodes", "rises",
     "spare | path_hops | nodes=100; spare-max-ilp | nodes=20"]
  - ["3.4c", "length of backup routes, `spare-min-ilp` against it", "less",
     "spare | backup_route_hops | spare-min-ilp | spare-max-ilp"]
  - ["3.5a", "cost of `spare-fast`, from 2 to 3 links a node", "falls",
     "spare-density | reserved_cost | links_per_node=3; spare-fast | links_per_node=2"]
  - ["", "accepted by `spare-max-ilp` at 1.12", "none",
     "spare-density | acceptance | 1.12; spare-max-ilp", "no number is given"]
  - ["3.5b", "length of paths, from 2 to 3", "falls",
     "spare-density | path_hops | links_per_node=3; spare-max-ilp | links_per_node=2"]
  - ["3.5c", "length of backup routes, from 2 to 3", "levels off",
     "spare-density | backup_route_hops | links_per_node=3; spare-max-ilp | links_per_node=2", "no number is given"]
  - ["3.6a", "cost of `spare-fast`, from 3 to 7 routers", "rises",
     "spare-routers | reserved_cost | routers=7; spare-fast | routers=3"]
  - ["3.6b", "its paths", "rises",
     "spare-routers | path_hops | routers=7; spare-fast | routers=3"]
  - ["3.6c", "its backup routes", "rises",
     "spare-routers | backup_route_hops | routers=7; spare-fast | routers=3"]
  - ["3.7a", "cost on a ring, `spare-min-ilp` against `spare-max-ilp`", "+200%",
     "spare-links | reserved_cost | links_per_router=1; spare-min-ilp; proved | spare-max-ilp"]
  - ["3.7b", "length of paths, from 6 to 13 virtual links", "rises",
     "spare-links | path_hops | 2.17; spare-max-ilp | links_per_router=1"]
  - ["3.7c", "length of backup routes", "falls",
     "spare-links | backup_route_hops | 2.17; spare-max-ilp | links_per_router=1"]
  - ["3.8", "time of `spare-fast` against `spare-max-ilp`", "less",
     "spare | embed_ms | spare-fast | spare-max-ilp"]
  - ["", "of `spare-min-ilp` against it", "more",
     "spare | embed_ms | spare-min-ilp | spare-max-ilp"]
  - ["3.9a", "cost of `sn-ilp` against `spare-max-ilp`, by density", "+33%",
     "spare-density | reserved_cost | sn-ilp | spare-max-ilp", "sharing; see above"]
  - ["3.9c", "the same by size", "+33%",
     "spare | reserved_cost | sn-ilp | spare-max-ilp", "sharing; see above"]
  - ["", "backups in the substrate that share nothing", "+33%",
     "spare-unshared | reserved_cost | simple-op(delay_weight=0, most_paths=2, node_weight=0); proved | spare-max-ilp"]
  - ["3.9b, d", "length of its primaries", "more",
     "spare | path_hops | sn-ilp | spare-max-ilp"]
  - ["Table 3.1", "k = 2, 4 routers: `spare-fast` against `spare-max-ilp`", "+13%",
     "spare-two | reserved_cost | routers=4; spare-fast; proved | spare-max-ilp"]
  - ["", "5 routers", "+16%",
     "spare-two | reserved_cost | routers=5; spare-fast; proved | spare-max-ilp"]
  - ["", "4 routers: length of its paths", "1.77",
     "spare-two | path_hops | routers=4; spare-fast"]
  - ["", "of its backup routes", "2.0",
     "spare-two | backup_route_hops | routers=4; spare-fast"]
  - ["3.10a", "cost of `spare-fast`, k = 2 against k = 1", "+100%",
     "spare-large | reserved_cost | k=2 | k=1"]
  - ["", "100 routers on 1000 nodes, with `hosts_by_degree` and no fallback", "+100%",
     "spare-large-variants | reserved_cost | spare-fast(hosts_by_degree=true, short_backups=never); k=2 | k=1"]
  - ["", "20 routers, with no fallback", "+100%",
     "spare-backups | reserved_cost | never; k=2 | k=1"]
  - ["", "20 routers, with the fallback's short routes always", "",
     "spare-backups | reserved_cost | always; k=2 | k=1"]
  - ["", "of 100 routers: accepted at k = 2, with our defaults", "",
     "spare-large-variants | acceptance | spare-fast; k=2"]
  - ["", "with `hosts_by_degree`", "",
     "spare-large-variants | acceptance | spare-fast(hosts_by_degree=true); k=2"]
  - ["", "with that and no fallback", "",
     "spare-large-variants | acceptance | spare-fast(hosts_by_degree=true, short_backups=never); k=2"]
  - ["3.10b", "length of paths, 1000 nodes against 500", "more",
     "spare-large | path_hops | nodes=1000 | nodes=500"]
  - ["3.10c", "length of backup routes, k = 2 against k = 1", "less",
     "spare-large | backup_route_hops | k=2 | k=1"]
  - ["3.10d", "time for 100 routers on 1000 nodes, k = 2", "only drawn",
     "spare-large-variants | embed_ms | spare-fast(hosts_by_degree=true); k=2"]
optical:
  - ["5.4a", "slots: `fix-at` against `fix-rt`", "-30%",
     "optical | slot_usage | eon-ilp; fix-at | fix-rt", "?; the reach table is not given"]
  - ["", "`flex-at` against `fix-rt`", "-57%",
     "optical | slot_usage | eon-ilp; flex-at | fix-rt", "?; the reach table is not given"]
  - ["", "`flex-at` against `fix-at`", "-27%",
     "optical | slot_usage | eon-ilp; flex-at | fix-at", "?; the reach table is not given"]
  - ["", "40% surviving against none, `flex-at`", "under 10%",
     "optical | slot_usage | eon-ilp; flex-at; survive_percent=40 | survive_percent=0", "one path will do at 0%"]
  - ["", "the same by `eon-fast`, which may take one path", "under 10%",
     "optical-paths | slot_usage | least_paths=1; survive_percent=40 | survive_percent=0", "one path will do at 0%"]
  - ["", "with `least_paths: 2`", "under 10%",
     "optical-paths | slot_usage | least_paths=2; survive_percent=40 | survive_percent=0"]
  - ["5.4b", "rate over demand, 40% against none, `flex-at`", "under 10%",
     "optical | protection_overhead | eon-ilp; flex-at; survive_percent=40 | survive_percent=0"]
  - ["", "the same by `eon-fast`", "under 10%",
     "optical-paths | protection_overhead | least_paths=1; survive_percent=40 | survive_percent=0"]
  - ["5.4c", "disjoint paths above 40%", "a little over 2",
     "optical | disjoint_paths | eon-ilp; survive_percent=60 or 80 or 100", "no number is given"]
  - ["5.4d", "splits of `flex-at` against `fix-at`", "more",
     "optical | splits | eon-ilp; flex-at | fix-at", "?; the reach table is not given"]
  - ["5.5a", "slots, from 1.3 to 2.5 links a node", "falls",
     "optical-density | slot_usage | 2.5 | 1.3"]
  - ["5.5b", "several lightpaths on a path, against one", "-3 to -4%",
     "optical-splits | slot_usage | true | false"]
  - ["5.6a", "`eon-fast` against `eon-ilp`, `fix-rt`", "+12%",
     "optical | slot_usage | fix-rt; eon-fast | eon-ilp", "?; sigma and the reach table are not given"]
  - ["", "`eon-fast` against `eon-ilp`, `fix-at`", "+9%",
     "optical | slot_usage | fix-at; eon-fast | eon-ilp", "?; sigma and the reach table are not given"]
  - ["", "`eon-fast` against `eon-ilp`, `flex-at`", "+7%",
     "optical | slot_usage | flex-at; eon-fast | eon-ilp", "?; sigma and the reach table are not given"]
  - ["5.6b", "germany50: `flex-at` against `fix-rt`", "less",
     "optical-large | slot_usage | flex-at | fix-rt"]
  - ["5.7a", "time of `eon-fast` against `eon-ilp`", "less",
     "optical | embed_ms | eon-fast | eon-ilp"]
  - ["5.7b", "time on germany50", "under 60000 ms",
     "optical-large | embed_ms | flex-at; survive_percent=100"]
  - ["5.8a", "blocking on `fix-at`, 80% against none", "more",
     "optical-load | blocking_ratio | fix-at; 0.12; survive_percent=80 | survive_percent=0"]
  - ["", "20% against none", "nearly the same",
     "optical-load | blocking_ratio | fix-at; 0.12; survive_percent=20 | survive_percent=0", "no number is given"]
  - ["5.8b", "`flex-at` against `fix-at`", "less",
     "optical-load | blocking_ratio | flex-at | fix-at"]
  - ["5.9", "spectrum in use, 80% against none", "-10 to +10%, our reading of \"does not significantly vary\"",
     "optical-load | utilisation | survive_percent=80 | survive_percent=0"]
repair:
  - ["9", "janos-us, networks whole after one stage: distributed annealing against `distributed-degree`", "0 to +10%",
     "repair | restored_in_first_stage | distributed-annealing | distributed-degree"]
  - ["", "selective annealing against `selective-degree`", "more",
     "repair | restored_in_first_stage | selective-annealing | selective-degree"]
  - ["", "`selective-degree` against `random`", "more",
     "repair | restored_in_first_stage | selective-degree | random"]
  - ["", "at the end: distributed against selective, by degree", "more",
     "repair | restored_by_last_stage | distributed-degree | selective-degree"]
  - ["11", "overhead: `selective-load` against `selective-degree`", "less",
     "repair | stage_overhead | selective-load | selective-degree"]
  - ["13", "penalty: distributed against selective, by degree", "less",
     "repair | stage_penalty | distributed-degree | selective-degree"]
  - ["10", "germany50, networks whole after one stage: distributed annealing against `distributed-degree`", "0 to +10%",
     "repair-large | restored_in_first_stage | distributed-annealing | distributed-degree"]
  - ["", "selective annealing against `selective-degree`", "more",
     "repair-large | restored_in_first_stage | selective-annealing | selective-degree"]
  - ["", "`selective-degree` against `random`", "only later",
     "repair-large | restored_in_first_stage | selective-degree | random"]
  - ["", "at the end: distributed against selective, by degree", "more",
     "repair-large | restored_by_last_stage | distributed-degree | selective-degree"]
  - ["12", "overhead: `selective-load` against `selective-degree`", "only drawn",
     "repair-large | stage_overhead | selective-load | selective-degree"]
  - ["14", "penalty: distributed against selective, by degree", "less",
     "repair-large | stage_penalty | distributed-degree | selective-degree"]
  - ["", "janos-us, after one stage: `repair-opt` against `distributed-load`", "",
     "repair-exact | restored_in_first_stage | repair-opt | distributed-load", "the paper never solves its model"]
  - ["", "its stages that were not proved", "",
     "repair-exact | unproved/stages | repair-opt"]
  - ["", "Abilene: `repair-opt` against `distributed-load`", "",
     "repair-small | restored_in_first_stage | repair-opt | distributed-load"]
  - ["", "its stages that were not proved", "",
     "repair-small | unproved/stages | repair-opt"]
live:
  - ["ReNoVatE 3a", "goodput restored: `renovate-fast` against `dyn-recovery`", "+6%",
     "renovate-live | measured_mbps | renovate-fast | dyn-recovery"]
  - ["", "goodput over what was planned", "",
     "renovate-live | measured_mbps/restored_mbps"]
  - ["Standbys, Table VI", "the heuristic against the optimum, λ = 0.02, 12 standbys", "6.11 ± 4.34%",
     "standby-live | recovery_objective | standby-heuristic | standby-opt"]
  - ["", "goodput over what was planned", "",
     "standby-live | measured_mbps/restored_mbps"]
  - ["SiMPLE 4d", "goodput after three cuts at once, over what was hit: `simple-gr`", "",
     "simple-live | measured_mbps/affected_mbps | simple-gr"]
  - ["", "`fbs`", "",
     "simple-live | measured_mbps/affected_mbps | fbs"]
  - ["SiMPLE 3c", "backup share for that, on a fat-tree of arity 6", "less",
     "simple-live | backup_share | simple-gr | fbs"]
  - ["CoViNE 2.9a", "goodput of a tree's links after a cut, with `covine-fast`", "almost all",
     "covine-live | measured_mbps/affected_mbps | covine-fast"]
  - ["", "with `vine-ilp`", "very poor",
     "covine-live | measured_mbps/affected_mbps | vine-ilp(reroute=true)"]
  - ["Spare capacity 3.4a", "cost of `spare-fast` against `spare-max-ilp`", "+21%",
     "spare-live | reserved_cost | spare-fast | spare-max-ilp"]
  - ["", "goodput after a cut, over what was hit", "",
     "spare-live | measured_mbps/affected_mbps"]
  - ["Optical 5.4b", "goodput after a cut, where 40% must survive", "over 40%",
     "optical-live | measured_mbps/affected_mbps | survive_percent=40"]
  - ["", "where all must", "",
     "optical-live | measured_mbps/affected_mbps | survive_percent=100"]
  - ["Repair 9", "goodput after one stage: distributed against selective, by load", "more",
     "repair-live | first_stage_measured_mbps | distributed-load | selective-load"]
  - ["", "goodput over what was planned", "",
     "repair-live | first_stage_measured_mbps/first_stage_mbps"]
