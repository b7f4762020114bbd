"""The search for a mixture's modes, and the check of a run against them."""
