"""What a run will cost, and what one server allows."""
