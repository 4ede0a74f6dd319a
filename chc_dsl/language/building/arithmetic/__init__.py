"""Guards around linopy's arithmetic, so that an expression means what the manual says."""
