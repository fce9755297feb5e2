# %% [markdown]
# # 10. Real fleets
#
# Suppose that you show the planner of lecture 8 to the manager of a gas distributor. You will hear
# three objections. "We have no price for a stockout. We promise our customers a level of service."
# "Our usage is not the same every day. When a storm is coming, we fill everyone up." And: "Our
# tanks last for weeks, and our trucks are not all alike. Does any of this work on *our* fleet?"
#
# This lecture answers them in turn. We will
#
# - trade service against cost, and find the price that a promise of service implies;
# - put the weather into the state, and work out what a forecast is worth;
# - run a trained agent and a planner on a fleet that is modelled on a real one.

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import agents
import baselines
from irp_course import course
from irp_gym import load_instance, make

# %% [markdown]
# ## Service against cost
#
# Give each policy two figures. $J(\pi)$ is its expected cost, with no charge for stockouts, and
# $N(\pi)$ is its expected number of stockouts. Both are discounted, as in lecture 6. The manager's
# problem is then a *constrained MDP*:
#
# $$
# \text{minimise } J(\pi) \quad \text{subject to} \quad N(\pi) \le n .
# $$
#
# The least cost for each limit $n$ is called the *frontier*. The Bellman equation has no room for a
# constraint. But if we put a price $\lambda$ on each stockout, then minimising $J + \lambda N$ is
# an ordinary MDP, which we can solve.
#
# Its optimal policy $\pi_\lambda$ lies on the frontier. For suppose that another policy had no more
# stockouts and a lower cost. That policy would have a lower $J + \lambda N$ too, which is
# impossible. So by solving at many prices we trace out the frontier.
#
# ### A case by hand
#
# Here are four policies.
#
# | Policy | Stockouts | Cost | $J + 5 N$ | $J + 20 N$ | $J + 40 N$ |
# | --- | ---: | ---: | ---: | ---: | ---: |
# | A | 4 | 100 | **120** | 180 | 260 |
# | B | 3 | 115 | 130 | 175 | 235 |
# | C | 2 | 120 | 130 | **160** | 200 |
# | D | 1 | 150 | 155 | 170 | **190** |
#
# As the price rises, the best policy moves from A to C to D. No price makes B the best. Nor would
# we want it under a limit of 3, for we could toss a coin between A and C. That has 3 stockouts on
# average too, and costs only 110. Such coins join the points of the frontier by straight lines.
#
# The next cell finds twelve points on the frontier of the three customers of lecture 6. Each is
# exact. The frontier has more corners between them, which more prices would find.

# %%
small = make("fleet-two-vehicles")
frontier = baselines.frontier(small, points=12)
points = sorted(frontier.points, key=lambda point: -point.stockouts)
stockouts = np.array([point.stockouts for point in points])
costs = np.array([point.cost for point in points])
naive = frontier.judge("naive", 1)

figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
axes.plot(stockouts, costs, marker="o", label="the frontier")
axes.plot(naive.stockouts, naive.cost, "s", label="the naive rule")
axes.set(xlabel="expected stockouts, discounted", ylabel="cost, without stockouts")
axes.set(xlim=(-0.3, 12), ylim=(800, None))  # The end at which service is good.
axes.legend()
plt.show()

# %% [markdown]
# The curve is convex, so each stockout is dearer to prevent than the one before. The naive rule
# lies above it. We could therefore give the same service for less, or better service for the same
# cost, and we need no price to say so.
#
# ## The worth of a forecast
#
# So far the days were independent. Now let each morning have a *condition* $w$, such as mild or
# stormy, which sets that day's usage and the vehicles that can drive. The condition is a Markov
# chain that no action changes. It becomes part of the state, and the Bellman equation of lecture 6
# gains one sum:
#
# $$
# V(w, y) = \min_v \; \mathbb{E} \Big[ \, T(v) + L(y + v, U)
# + \gamma \sum_{w'} P(w' \mid w) \, V\big( w', (y + v - U)^+ \big) \Big] .
# $$
#
# A *forecast* needs nothing more. It is just a condition, such as a warning, after which a storm is
# more likely than usual.
#
# ### A case by hand
#
# A storm comes on one day in ten. It costs us 200, unless we made an extra trip the day before, for
# 30. With no forecast, we can go every day for 30, or never go and lose $0.1 \times 200 = 20$ a
# day. So we never go.
#
# Now a warning comes before 80% of the storms, and before 10% of the calm days. A day has a warning
# with the probability $0.1 \times 0.8 + 0.9 \times 0.1 = 0.17$. By Bayes' rule, a storm then
# follows with the probability $0.08 / 0.17$, which is 47%. Most warnings are false, and yet it pays
# to act on them, since $0.47 \times 200$ is well over 30.
#
# We now pay $0.17 \times 30 = 5.1$ a day for trips, and $0.02 \times 200 = 4$ for the storms that
# come with no warning. So the forecast is worth $20 - 9.1 = 10.9$ a day.
#
# ### On a fleet
#
# In `fleet-weather`, a storm raises the usage and stops the vehicles. To find what knowledge is
# worth, we compare policies that are each optimal for what they believe, as in lecture 3. One sees
# today's weather, but believes that it says nothing about tomorrow's. Another ignores the weather
# altogether. All are judged in the real weather.

# %%
weather = make("fleet-weather")
fleet = load_instance("fleet-weather")
names = [condition.name for condition in fleet.conditions]
chain = np.array([[each.next.get(name, 0) for name in names] for each in fleet.conditions])
long_run = dict(zip(names, np.linalg.matrix_power(chain, 200)[0], strict=True))
independent = fleet.replace(conditions=[each.replace(next=long_run) for each in fleet.conditions])

policies = {
    "knows what follows a warning": baselines.solve(weather).policy,
    "sees only today's weather": baselines.solve(make(independent)).policy,
    "ignores the weather": baselines.make_policy("optimal", weather, ignore_conditions=True),
}
for name, policy in policies.items():
    report = baselines.evaluate(policy, weather)
    print(f"{name:29} cost {report.cost:7,.1f}, gap {report.gap:5.1%}")

# %% [markdown]
# Knowing what tomorrow may bring saves 6% here. Compare that with lecture 8, where the planner and
# the agent were a few percent from the optimum. It can be worth more to improve the model than to
# improve the method.
#
# ## A trained agent beside the planner
#
# The instance `bulk-30` is invented, but modelled on a distributor of bulk gas. Its 30 tanks last
# for weeks. Its two trailers differ in size, their shifts are limited, and the usage follows the
# days of the week. Its objective is the cost per day.
#
# irp-gym comes with an agent that was trained on thousands of other fleets, and has never met this
# one. It joins two ideas that you know. A graph neural network gives the value $\hat W$ of an
# afterstate, as in lecture 8. Each morning, a short search then looks for the delivery with the
# least $T(v) + \hat W(y + v)$, which is the greedy delivery of lecture 6.
#
# The planner `look-ahead` is told the probabilities, and searches over many days. The agent
# searches over one day only, and its network stands in for the rest. We let each play the same
# episodes, so that we can pair them as in lecture 7. The cell takes about half a minute. On its
# first run the times include compiling some code, so run it again before you compare them.

# %%
bulk = make("bulk-30", routing="search")
policies = {"naive": "naive", "planner": "look-ahead", "agent": agents.pretrained(bulk)}
episodes, estimates = max(course.budget(6), 2), {}
for name, policy in policies.items():
    began = time.perf_counter()
    estimate = estimates[name] = baselines.simulate(policy, bulk, episodes=episodes, seed=0)
    service = f"fill rate {estimate.indicators['fill_rate']:.2%}"
    print(f"{name:8} {estimate.cost:6.1f} a day, {service}, {time.perf_counter() - began:4.0f} s")

difference = estimates["agent"].samples - estimates["planner"].samples
low, high = stats.t.interval(0.95, episodes - 1, difference.mean(), stats.sem(difference))
print(f"The agent minus the planner: from {low:+.1f} to {high:+.1f} a day")

# %% [markdown]
# The *fill rate* is the share of the usage that is met. Both methods cost far less than the naive
# rule. The paired interval lies just above 0, or nearly so. The planner is therefore probably the
# cheaper here, but by no more than about 2%. The agent is much quicker, because it did its looking
# ahead once, in training.
#
# Each has its place. The planner can use a new model at once, and its plan for the coming days can
# be shown to a dispatcher. The agent needs no probabilities, and can be trained further on costs
# that the planner knows nothing of. But it can fail on a fleet that is unlike those it was trained
# on. On a fleet of your own, run both.
#
# ## Exercises
#
# ### Exercise 1
#
# A manager who will not name a price for a stockout still reveals one, by choosing a point on the
# frontier. The arrays `stockouts` and `costs` list the frontier's points, from the most stockouts
# to the fewest. Return the lowest and the highest price at which the one at the position `point` is
# the best. It is neither the first nor the last. Try the policy C of the case by hand first.


# %%
def price_range(stockouts, costs, point):
    # BLANK return None
    # WRONG return 0, costs[point] / stockouts[point]
    prices = -np.diff(costs) / np.diff(stockouts)
    return prices[point - 1], prices[point]
    # END


course.check_price_range(price_range)

# %% [markdown] tags=["solution"]
# **Solution.** Two points tie when $J_1 + \lambda N_1 = J_2 + \lambda N_2$. So $\lambda$ is the
# extra cost for each stockout that is saved, which is minus the slope of the line between them. For
# C, the price lies between $20 / 2 = 10$ and $30 / 1 = 30$.

# %% [markdown]
# The next cell gives the prices at which each of our twelve points is the best of the twelve. With
# more points, the ranges would be narrower. What would you say to a manager who asks for no
# stockouts at all?

# %%
if price_range(stockouts, costs, 1) is not None:
    for point in range(1, len(points) - 1):
        low, high = price_range(stockouts, costs, point)
        print(f"{stockouts[point]:7.3f} stockouts: a price from {low:8,.1f} to {high:8,.1f}")

# %% [markdown] tags=["solution"]
# **Answer.** The price rises steeply as the stockouts near 0. The last ones can be prevented only
# by driving to tanks that are very unlikely to run dry. Ask whether one stockout really does as
# much harm as that price. If not, the money would buy more service elsewhere.

# %% [markdown]
# ### Exercise 2
#
# Write the daily worth of a forecast, for any figures in the case by hand. A storm has the
# probability `storm`. A warning comes before the share `hits` of the storms, and before the share
# `false_alarms` of the calm days. An extra trip costs `trip`, and prevents the `loss`. Take the
# best decision with a warning, without a warning, and with no forecast at all.
#
# Can a forecast have a worth below 0? Can one that is better than chance be worth nothing?


# %%
def worth(storm, hits, false_alarms, trip, loss):
    # BLANK return None
    # WRONG return storm * hits * (loss - trip) - (1 - storm) * false_alarms * trip
    def least_cost(stormy, calm):
        """For the days that look alike, from the probabilities of their two kinds."""
        return min((stormy + calm) * trip, stormy * loss)

    warned = least_cost(storm * hits, (1 - storm) * false_alarms)
    unwarned = least_cost(storm * (1 - hits), (1 - storm) * (1 - false_alarms))
    return least_cost(storm, 1 - storm) - warned - unwarned
    # END


course.check_forecast_worth(worth)

# %% [markdown] tags=["solution"]
# **Solution.** The forecast splits the days into two groups, and we decide for each. We could
# always decide alike for both, so the worth is never below 0. It is exactly 0 if that is the best
# that we can do. For example, if trips are cheap enough we go even with no warning, however good
# the forecast is. The gauge of lecture 3 was worthless on some tours for the same reason.

# %% [markdown]
# ### A project
#
# Change `bulk-30` in a way that matters to you, with `load_instance("bulk-30").replace(...)`. You
# might add `days_off=["sat", "sun"]`. Compare the agent with the planner again. Then train the
# agent further with
# `agents.train(instance, start_from="pretrained", seconds=600, routing="search")`. How many
# episodes and seeds do you need before you can say that it has improved?

# %% [markdown]
# ## Summary
#
# - A limit on stockouts and a price for them are two views of one trade-off. Solving at many prices
#   traces the frontier, and its slope is the price.
# - Weather and forecasts become part of the state. A forecast is worth what it saves by changing
#   decisions, and one that is often wrong can still be worth much.
# - An agent that was trained on other fleets can come close to a planner, in far less time. Compare
#   the two on paired episodes before you trust either.
#
# ## Further reading
#
# - E. Altman, *Constrained Markov Decision Processes*, 1999.
# - R. W. Katz and A. H. Murphy, editors, *Economic Value of Weather and Climate Forecasts*, 1997.
#   Our case by hand is known there as the cost-loss model.
# - The manual has pages on [service](manual/service.md), on [the weather](manual/conditions.md), on
#   [the trained agents](manual/pretrained.md), and on [planning today's routes](manual/routes.md).
