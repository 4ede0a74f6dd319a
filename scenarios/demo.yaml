# yaml-language-server: $schema=scenario.schema.json
title: Every method on a small invented network
instances:
  - network: demo
    alpha: 0.6
    beta: [230, 260]
methods:
  - search
  - four_index
  - radius
  - hprimal
  - lagrangean
  - {name: lagrangean by HiGHS, method: lagrangean, blocks: highs, iterations: 20}
  - lagrangean_tight
limits: {time: 20}
