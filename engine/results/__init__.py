"""A finished run: its `record`, the model's `description` of it, and `checks` of its quality."""
