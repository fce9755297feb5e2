"""Patterns of usage by weekday and by month.

A day's mean usage is μ times the *factor* of its weekday and that of its month. The usage in a gap
between two entries is then linear in either set of factors, so each is fitted by least squares,
with the other held still.

- `choosing` decides which tanks get which pattern, and is the place to start reading.
- `series` turns one tank's gaps into those least-squares problems.
- `regression` tests for a pattern, and fits one.
- `plotting` draws the patterns.
"""
