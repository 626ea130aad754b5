"""Finds where the tags are from pictures of them."""
