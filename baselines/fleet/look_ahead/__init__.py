"""The planner `look-ahead`: plan the next days' visits and routes, and carry out the first day.

A *plan* says on which days each customer is visited, on which trip, and up to what stock. Its cost
is its travel, plus the expected cost of each customer's *stretches*: the days from one visit to the
next. Uncertainty enters through those expectations. Simulated annealing improves the plan, starting
each morning from what is left of yesterday's.

- `policy` has `LookAhead`, and is the place to start reading.
- `settings` checks what the user asks of it.
- `stretches` works out, once, what a stretch of each length costs from each stock.
- `cycles` keeps those for each day, where usage follows a cycle.
- `annealing` is the search. Each of its moves takes some neighbours out and puts them back.
- `scheduling` puts one customer back, on the days that suit it best.
- `slots` finds the ways to fit a customer into one day's routes.
- `shortening` improves the order of a trip's stops.
- `plan` holds the plan as linked lists, and can undo a move.

The last five are compiled with Numba, and `running` is the way in to them.
"""
