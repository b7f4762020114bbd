"""What holds for a mixture of any family: weights, labels, the search for modes, unknown K."""

from fesmc.mixture.model import Mixture

__all__ = ["Mixture"]
