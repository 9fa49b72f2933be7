"""What is drawn outside the sidebar, and the readings that are kept for drawing."""
