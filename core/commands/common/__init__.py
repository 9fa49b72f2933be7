"""What the commands share: choosing frames at the start, and baking and reporting at the end."""
