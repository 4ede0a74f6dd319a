# yaml-language-server: $schema=scenario.schema.json
title: All 20 instances of Samora, Usberti and Lyra (2018)
instances:
  - {network: ap10LL, alpha: [0.2, 0.4, 0.6, 0.8], beta: 35000}
  - {network: ap20LL, alpha: [0.2, 0.4, 0.6, 0.8], beta: 45000}
  - {network: ap25LL, alpha: [0.2, 0.4, 0.6, 0.8], beta: 50000}
  - {network: ap40LL, alpha: [0.2, 0.4, 0.6, 0.8], beta: 55000}
  - {network: ap50LL, alpha: [0.2, 0.4, 0.6, 0.8], beta: 60000}
methods:
  - four_index
  - four_index_lazy
  - hprimal
  - lagrangean
  - lagrangean_lp
  - lagrangean_tight
  - search
# The paper gave the 4-index model three hours: --time-limit 10800.
limits: {time: 30, memory: 8GiB}
