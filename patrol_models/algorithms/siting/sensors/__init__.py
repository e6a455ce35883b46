"""Choose sensors, and the post with them."""
