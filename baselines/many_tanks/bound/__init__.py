"""A lower bound on the cost of every policy, for a fleet or a dispatch of any size.

Whatever a day's routes are, they cost at least some *prices* for what they do at small groups of
neighbours: so much for each trip that calls there, and so much for each amount delivered. Under
those prices each group has a small problem of its own, and their optima add up to a bound. A linear
program finds the prices that make it highest. docs/bound-proof.md has the proof.

- `search` has `find_bound`, and is the place to start reading.
- `master` is the linear program. Its columns come from `links`, and its rows from `roads` and
  `cuts`. `highs` solves it.
- `grouping` chooses the groups, and `classes` the day types that share their prices.
- `group` solves one group's problem, for the `tanks` that each problem provides.
- `deliveries` or `visits` is the minimum in its Bellman step, and `laps` evaluates its policies.
"""
