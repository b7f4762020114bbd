"""Gaussian mixtures of one or two columns of data."""

from fesmc.models.mixture.model import Mixture

__all__ = ["Mixture"]
