"""components="auto": the number of components K varies among the particles, and is flattened."""
