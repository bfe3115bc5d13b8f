"""A study as a PyPSA network. It runs in an environment of its own, and imports none of Hubplan."""
