# yaml-language-server: $schema=scenario.schema.json
# The towns are real. Their volumes, costs and road minutes are invented.
title: Where should the hubs be for a ten-hour promise?
instances:
  - network:
      nodes: data/depots.csv
      times: data/minutes.csv
      units: {time: min, cost: R$, flow: t}
    alpha: 0.75
    beta: [540, 600]   # minutes
methods: [search]
variants:
  base: {}
  a hub in every region: {rules: [hub_in_every_region.py]}
  a hub in São Paulo: {rules: [forced_hubs.py], parameters: {forced: São Paulo}}
limits: {time: 30}
