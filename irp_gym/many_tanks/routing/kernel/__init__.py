"""The day of a fleet that is too large for exact routing, compiled with Numba.

`day` has the steps of one day. Its routes come from `savings`, or from `insertion` where
those do not fit the fleet, and `shortening` improves each trip. `running` is the way in from
Python: it compiles, caches and shares the work among threads. `tables` has the arrays that all of
them read and write, and `loading` imports `running` when it is first needed. Those two do not load
Numba themselves.

Seeded episodes never change, so every tie is broken as in the literal version in the tests, and
every sum that decides something is added up in the same order.
"""
