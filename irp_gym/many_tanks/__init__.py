"""What the fleet and the dispatch share: vehicles that supply many tanks, day after day.

- `instance`, `generator`, `model` and `env` have the base classes of both problems.
- `costs` is the table of what a day costs at each tank.
- `routing` has the roads, the vehicles and the routers.
- `features` is the observation with a row for each customer.
- `map` draws the customers, at the positions that `places` gives them.
"""
