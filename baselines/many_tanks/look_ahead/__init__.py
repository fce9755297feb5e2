"""The search of the planner `look-ahead`: plan the next days' visits, and carry out the first day.

A *plan* says on which days each customer is visited, on which trip, and up to what stock. Its cost
is that of its routes, plus the expected cost of each customer's *stretches*: the days from one
visit to the next. Uncertainty enters through those expectations, which each problem works out for
itself. Simulated annealing improves the plan, starting each morning from what is left of
yesterday's.

- `tables` holds the stretches' costs, and `settings` checks what the user asks of the search.
- `annealing` is the search. Each of its moves takes some neighbours out and puts them back.
- `scheduling` puts one customer back, on the days that suit it best.
- `slots` finds the ways to fit a customer into one day's routes.
- `shortening` improves the order of a trip's stops.
- `plan` holds the plan as linked lists, and can undo a move.

The last five are compiled with Numba, and `running` is the way in to them.
"""
