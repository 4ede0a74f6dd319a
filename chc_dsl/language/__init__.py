"""Model files become linopy models. Only the modules that build one import linopy."""
