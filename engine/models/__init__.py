"""Targets for the sampler."""

from fesmc.models.base import Model, Target
from fesmc.models.double_well import DoubleWell

__all__ = ["DoubleWell", "Model", "Target"]
