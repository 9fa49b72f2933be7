"""Many clips at once: distances between them, search, and a cache for folders."""
