"""Estimating a cost from simulated episodes, as sharply as what is known about the problem allows.

- `sampling` has `estimate_cost`, which plays episodes until the interval is narrow enough.
- `playing` plays them, in the real environment or many side by side.
- `meter` turns each into a sample of the cost, with less noise than the costs that were paid.
"""
