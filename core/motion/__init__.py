"""Character animation: skeletons, clips, and the functions that loop and blend them."""
