"""Reading a scenario file into a study."""

from chc_dsl.running.scenario.planning import read_study

__all__ = ["read_study"]
