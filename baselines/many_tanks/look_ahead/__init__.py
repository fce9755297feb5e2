"""The search of the planner `look-ahead`: plan the next days' visits, and carry out the first day.

A *plan* says on which days each customer is visited, on which trip, and up to what stock. Its cost
is that of its routes, plus the expected cost of each customer's *stretches*: the days from one
visit to the next. Uncertainty enters through those expectations, which each problem works out for
itself. Simulated annealing improves the plan, starting each morning from what is left of
yesterday's.

- `tables` holds the stretches' costs, and `settings` checks what the user asks of the search.
- `annealing` is the search. Each of its moves takes some neighbours out and puts them back.
- `scheduling` puts one customer back, on the days that suit it best.

The last two are compiled with Numba, and `running` is the way in to them. The plan's routes, and
the changes to them, are those of `irp_gym.many_tanks.routing.moves`.
"""
