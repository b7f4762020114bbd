"""What surrounds the views: the page, its sidebar, tabs and play bar."""
