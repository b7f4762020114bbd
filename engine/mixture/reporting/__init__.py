"""What a fitted mixture says: estimates, groups, predictions, warnings and files."""
