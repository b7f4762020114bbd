"""A file or a folder for each tab. `state.registry` lists them."""
