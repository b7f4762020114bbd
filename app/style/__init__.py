"""How the page looks: its colours, and the markup of its text and tables."""
