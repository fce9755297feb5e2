"""Changes to a plan of routes, compiled with Numba. The search router and `look-ahead` share them.

A *move* takes some customers out of their routes and puts them back, and is undone if the plan got
worse. The router's plan has one day, with given amounts. The planner's has several.

- `fleet` is the network as plain arrays, and `plan` holds the routes as linked lists.
- `choosing` picks a move's customers, and `slots` finds the ways to put one back.
- `exchanging` changes which type of vehicle drives a route.
- `shortening` improves the order of a trip's stops.
"""

from pathlib import Path

SOURCES = tuple(Path(__file__).parent.glob("*.py"))
"""Cached code that uses these moves must be compiled again if one of the files changes."""
