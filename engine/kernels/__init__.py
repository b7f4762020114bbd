"""What compiled code is built from, and the compiled loops that any model uses."""
