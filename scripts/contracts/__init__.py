"""What is generated from the contracts, and the checks that they must pass."""
