"""Estimating a cost from simulated episodes, as sharply as what is known about the problem allows.

- `sampling` has `estimate_cost`, which plays more and longer episodes until the interval is narrow.
- `budget` says how much it may play.
- `schedule` says how long an episode is, and what each of its days weighs in the cost.
- `scattering` takes the tanks out of the step that they start in.
- `playing` plays the episodes, in the real environment or many side by side.
- `meter` turns each into a sample of the cost, with less noise than the costs that were paid.
- `interval` turns the samples into an interval that allows for bias as well as for noise.
"""
