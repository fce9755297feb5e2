"""Querying any library's policy in any state, through the wrappers of its environment."""
