"""The plots of a run. Each module has functions that make a card, and that draw a frame on it."""
