# yaml-language-server: $schema=scenario.schema.json
title: The paper's comparison on the 50-node Australia Post network
instances:
  - network: ap50LL
    alpha: [0.2, 0.4, 0.6, 0.8]
    beta: 60000
    offline: generated   # without the AP data, run on a labelled stand-in
methods:
  - four_index
  - four_index_lazy
  - method: lagrangean
    blocks: {L_z: highs}   # by a MIP solver, as in the paper
  - lagrangean_lp
  - lagrangean_tight
  - search
limits: {time: 30, memory: 8GiB}
