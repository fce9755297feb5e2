"""The agent `fleet-net`: a graph network that decides a fleet's deliveries.

Read `graph` for what it sees, `actor` for how it decides, and `learner` for how it is trained.
"""
