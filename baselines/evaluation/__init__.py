"""Judging any policy: how it is called, how real episodes are played, and how they are checked."""
