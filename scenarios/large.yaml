# yaml-language-server: $schema=scenario.schema.json
title: From 100 to 1,000 nodes
# The tighter the window, the more hubs. Where the search cannot prove an optimum within the limit,
# it reports its best design and a lower bound.
instances:
  - {network: {generate: {nodes: 100, seed: 1}}, alpha: 0.4, beta: [65000, 55000, 45000]}
  - {network: {generate: {nodes: 200, seed: 1}}, alpha: 0.4, beta: [65000, 55000, 45000]}
  - {network: {generate: {nodes: 500, seed: 1}}, alpha: 0.4, beta: [65000, 55000, 45000]}
  - {network: {generate: {nodes: 1000, seed: 1}}, alpha: 0.4, beta: [65000, 55000, 45000, 35000]}
  - {network: {generate: {nodes: 1000, seed: 1}}, alpha: 0.2, beta: [28800, 21600]}
methods: [search]
limits: {time: 10, memory: 2GiB}
