"""A day's routes. `network` says what they cost, and `exact` and `quick` are the two routers."""
