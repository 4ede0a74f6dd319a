"""Evaluating parts on an instance: into data, a linopy model, and then a program."""
