# yaml-language-server: $schema=scenario.schema.json
title: What does a faster promise cost?
instances:
  - network:
      nodes: data/depots.csv
      times: data/minutes.csv
      units: {time: min, cost: R$, flow: t}
    alpha: 0.75
    beta: {frontier: [420, 900]}   # every step from 7 to 15 hours, in minutes
methods: [search]
variants:
  base: {}
  at most 5 depots a hub: {rules: [max_nodes.py], parameters: {most: 5}}
limits: {time: 30}
