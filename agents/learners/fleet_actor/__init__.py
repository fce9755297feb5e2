"""The agent `fleet-actor`: a graph network that decides a fleet's deliveries in one pass.

It sees the `graph` of `fleet_net`. Read `actor` for how it decides, and `learner` for its training.
"""
