"""Targets for the sampler."""

from fesmc.models.base import CATALOGUE, Model
from fesmc.models.double_well import DoubleWell
from fesmc.models.playground import ModeGrid, MullerBrown, Ring, UnequalWells
from fesmc.models.spike import SpikeAndSlab

CATALOGUE.update(
    double_well=DoubleWell,
    unequal_wells=UnequalWells,
    muller_brown=MullerBrown,
    ring=Ring,
    mode_grid=ModeGrid,
    spike_and_slab=SpikeAndSlab,
)

__all__ = [
    "DoubleWell",
    "ModeGrid",
    "Model",
    "MullerBrown",
    "Ring",
    "SpikeAndSlab",
    "UnequalWells",
]
