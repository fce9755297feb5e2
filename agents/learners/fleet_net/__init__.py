"""The agent `fleet-net`: a graph network prices the stock, and a search plans the day.

It is told the roads and the vehicles, so it need not learn what a route costs. What it must learn
is what the stock that it leaves in the tanks is worth.

- `graph` and `sight` turn an observation into inputs, and `network` turns those into `curves`.
- `annealing` seeks the deliveries whose routes and curves cost least together. It changes
  the `day` a visit at a time, while `valuing` keeps the curves' sum up to date with the help of
  `lanes`. These four are compiled, and `running` is the way in to them.
- `planner` does all that for some mornings, and `policy` makes actions of the plans.
- `practice` gathers experience, `training` fits the network to it, and `learner` joins the two.
"""
