"""Data to fit: the bundled data sets."""

from fesmc.data.bundled import NAMES, load
from fesmc.data.dataset import DataError, Dataset

__all__ = ["NAMES", "DataError", "Dataset", "load"]
