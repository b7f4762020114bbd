"""The server, and who gets a page."""
