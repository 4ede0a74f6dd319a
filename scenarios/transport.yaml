# yaml-language-server: $schema=scenario.schema.json
title: What does a tighter window add to the cost of transport?
instances:
  - network: demo
    alpha: 0.6
    beta: [none, 200, {frontier: [160, 260]}]
methods: [search]
rules: [transport_cost.py]
parameters: {collection: 0.15, transfer: 0.04, distribution: 0.1}   # for a unit of flow and a minute
limits: {time: 30}
