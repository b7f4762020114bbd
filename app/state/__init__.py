"""What a visitor has chosen, as objects and as a link. No widgets here."""
