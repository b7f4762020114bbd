"""Reduce the engine's snapshots, megabytes each, to immutable frames of a few kilobytes."""

from fesmc.app.frames.framer import Framer
from fesmc.app.frames.types import Bins, Fit, Frame, Hexes, Picture, Span, StageFrame

__all__ = ["Bins", "Fit", "Frame", "Framer", "Hexes", "Picture", "Span", "StageFrame"]
