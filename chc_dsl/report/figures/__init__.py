"""The figures, drawn by matplotlib without pyplot and without layout passes, which are slow."""
