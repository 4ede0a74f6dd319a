# yaml-language-server: $schema=scenario.schema.json
title: What does each ready rule cost?
instances:
  - network: demo
    alpha: 0.6
    beta: 260
methods:
  - search
  - radius
  - lagrangean_tight
variants:
  base: {}
  few hubs: {rules: [max_hubs.py], parameters: {p: [1, 2]}}   # a list is a sweep
  forced: {rules: [forced_hubs.py], parameters: {forced: [[Alder, Willow]]}}   # one value: a list
  forbidden: {rules: [forbidden_hubs.py], parameters: {forbidden: Cedar}}
  busy hubs: {rules: [min_load.py], parameters: {least_load: 170}}
  short access: {rules: [max_access.py], parameters: {longest_access: 80}}
  small hubs: {rules: [max_nodes.py], parameters: {most: 3}}
  spread out: {rules: [hub_spacing.py], parameters: {least_spacing: 126}}
limits: {time: 30}
