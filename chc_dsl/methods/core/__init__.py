"""What every method works with: the protocol, the problem, the run and its verification."""
