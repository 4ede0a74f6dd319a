# The scenario of reports/sample/, which docs/make_sample.py makes.
title: Where should our hubs be?
instances:
  - network:
      nodes: ../scenarios/data/depots.csv
      times: ../scenarios/data/minutes.csv
      units: {time: min, cost: R$, flow: t}
    alpha: 0.75
    beta: 570
methods:
  - {method: search, alternatives: 3}
  - radius
  - lagrangean_tight
  - hprimal
  - {name: today, method: given, design: ../scenarios/data/today.csv}
variants:
  no rules: {}
  small hubs: {rules: [max_nodes.py], parameters: {most: 5}}
limits: {time: 30}
