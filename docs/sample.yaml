# The scenario of reports/sample/, which docs/make_sample.py makes.
title: What do our depot rules cost?
instances:
  - network: {nodes: ../scenarios/data/depots.csv, times: ../scenarios/data/minutes.csv}
    alpha: 0.75
    beta: 570
methods: [search, radius, lagrangean_tight, hprimal]
variants:
  no rules: {}
  small hubs: {rules: [max_nodes.py], parameters: {most: 5}}
  keep São Paulo: {rules: [forced_hubs.py], parameters: {forced: [São Paulo]}}
limits: {time: 30}
