"""Compiling a formula that is written in numpy: `tracing` records it, and `vectors` runs it."""
