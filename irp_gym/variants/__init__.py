"""A user's own problem: one of our environments, wrapped or subclassed.

`variant` finds it by its name and makes its environment, and `vector` steps copies of that.
"""
