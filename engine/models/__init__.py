"""Targets for the sampler."""

from fesmc.models.base import CATALOGUE, Model
from fesmc.models.double_well import DoubleWell
from fesmc.smc.problem import Target

CATALOGUE["double_well"] = DoubleWell

__all__ = ["DoubleWell", "Model", "Target"]
