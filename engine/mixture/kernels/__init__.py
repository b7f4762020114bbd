"""The compiled moves of a mixture, for any family."""
