"""Saving, comparing and restoring the state of the caller's environment and policy."""
