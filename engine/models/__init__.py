"""Targets for the sampler."""
