"""Choose the posts."""
