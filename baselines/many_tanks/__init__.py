"""The methods that the fleet and the dispatch share, for tanks whose usage is independent.

- `process` is how a problem describes itself to them, and is the place to start reading.
- `priced_tank` solves one tank by itself, where a visit has a price.
- `solution` is the optimum, which `iteration` finds. `visits` searches every set of visits.
- `chain`, `values` and `dynamics` give a policy's exact cost, its values, and the listed process.
- `leaping` speeds up their sweeps.
- `districts` adds up the optima of independent parts.
- `bound` is a lower bound, for where the optimum is out of reach.
- `control` takes the luck out of simulated days.
- `look_ahead` and `balancing` are the searches of two planners.
"""
