"""For a target known only by its density: moves that learn its shape, and a check."""
