"""Parts that the shell and several views share."""
