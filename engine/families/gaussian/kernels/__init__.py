"""The compiled inner loops of Gaussian mixtures."""
