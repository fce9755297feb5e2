"""Planning a day for a fleet of any size.

- `planner` is the base of the policies that choose routes.
- `look_ahead` plans the next days. Its `stretches` say what the days between two visits cost.
- `separable` plans one day, under values that are a sum over the customers.
"""
