"""The compiled local search, which finds designs with many hubs. `improving.improve` runs it."""
