"""Comparing what an exact evaluation assumes with what happens in real episodes."""
