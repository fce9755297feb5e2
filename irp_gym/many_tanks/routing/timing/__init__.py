"""Routers for a day on which tanks can run dry before the vehicle comes.

They cut the requests as the routers that they extend do. They then find routes for those deliveries
at the least cost of driving plus the expected cost of waiting.

- `routers` has both: one that is exact for a few customers, and one that searches.
- `orders` lists every way to drive, for the first.
- `annealing` is the second's search, `pricing` costs a route for it, and `running` compiles both.
"""
