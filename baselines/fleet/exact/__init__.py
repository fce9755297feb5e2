"""A small fleet's exact figures.

- `solver` finds the optimum, and `bellman` is the search for the best deliveries.
- `evaluator` gives a policy's cost, regret and values.
- `greedy` gives the best deliveries under any values, for methods that estimate those.
"""
