# %% [markdown]
# # 8. Large fleets
#
# Exact dynamic programming ended at five or six customers. A real depot has dozens or hundreds. A
# fleet of 25 customers, with 41 possible levels in each tank, has about $10^{40}$ states.
#
# Two things are lost at that size. We can no longer compute the optimal policy, so we need other
# ways to decide. And we no longer know the optimal cost, so we cannot tell whether those ways are
# any good. A method that beats a simple rule by 20% may be nearly perfect, or may have another 20%
# to gain. In this lecture we will
#
# - find large fleets whose optimum is known after all;
# - prove a lower bound on the cost of any other fleet;
# - see how a planner and a learning agent make their decisions, and measure both.
#
# Large fleets run in compiled code. The first time that you run this notebook, some cells pause for
# about 20 seconds while it is compiled. The whole notebook takes about three minutes.

# %%
import matplotlib.pyplot as plt
import numpy as np
import torch

import agents
import baselines
from irp_course import course
from irp_gym import make

torch.set_num_threads(1)  # Networks as small as ours run fastest on one core.
fleets = {name: make(name, render_mode="rgb_array") for name in ("districts-32", "fleet-25")}
districts, scattered = fleets.values()

figure, panels = plt.subplots(1, 2, figsize=(12, 5.5), layout="constrained")
for axes, (name, env), rule in zip(panels, fleets.items(), ("optimal", "naive"), strict=True):
    policy, (observation, _) = baselines.make_policy(rule, env), env.reset(seed=0)
    for _ in range(3):  # Run for a few days, so that there are routes to see.
        observation, *_ = env.step(policy(observation))
    axes.imshow(env.render())
    axes.set_title(name)
    axes.axis("off")
plt.show()

# %% [markdown]
# ## Districts
#
# Each map shows the depot, the level of every tank, and one day's routes. The fleet on the left is
# given by its road costs alone, so two customers may look closer on its map than they are by road.
# It lies in eight *districts*, like villages in separate valleys. The only way from one district to
# another leads past the depot. Write $d_{ij}$ for the cost of driving from $i$ to $j$, with the
# depot as place 0. For any two customers in different districts,
#
# $$
# d_{ij} \ge d_{i0} + d_{0j} .
# $$
#
# A route that serves two districts can then be cut in two at the depot, at no extra cost. If there
# are enough vehicles, the districts have nothing to gain from one another. Their usage is
# independent too, so each is a small MDP of its own, and the optimal value is a sum:
#
# $$
# V^*(y) = \sum_k V_k^*(y_k) ,
# $$
#
# where $y_k$ lists the levels in district $k$. The whole fleet has $11^{32}$ states, but each
# district has only $11^4$, which is 14,641. The solver finds the districts from the roads.

# %%
print(baselines.solve(districts).table())

# %% [markdown]
# This gives us a fair test at a large size. A method is not told about the districts, and has to
# cope with all 32 customers at once, while we know exactly what it could have achieved. But the
# test has a blind spot, since routing within a village of four is easy. So we also want a yardstick
# for fleets like the one on the right.
#
# ## A lower bound
#
# A *lower bound* is a number $B$ that no policy's expected cost can be below. The usual way to get
# one is to solve an easier problem, in which nothing costs more than it does in the real one.
#
# What makes a fleet hard is that the customers share the travel cost. So we replace that cost with
# *prices*, which each customer pays for itself. We make the prices so low that their sum is never
# above the day's real travel cost. Then every policy costs less under the prices than in reality,
# or the same. And under the prices, the fleet falls apart into one small MDP for each customer.
# Therefore
#
# $$
# B = \sum_i \big( \text{customer } i \text{'s optimal cost under the prices} \big) \; \le \; J^* .
# $$
#
# Here is a simple set of prices. Let $Q$ be the capacity of a vehicle, and let $\ell_i$ be the cost
# of a round trip to customer $i$ alone. We assume that a detour through another customer is never a
# short cut. A trip then costs at least the round trip to its farthest customer. It carries at most
# $Q$, so the deliveries $v_i$ on it satisfy
#
# $$
# \text{cost of the trip} \; \ge \; \max_i \ell_i \; \ge \; \sum_i \frac{v_i}{Q} \, \ell_i .
# $$
#
# In words, each customer pays for its own round trip, but only for the share of the vehicle that it
# uses. Adding over the trips gives a bound on the whole day's travel.
#
# ### A case by hand
#
# A vehicle holds 10. Two customers have round trips of 20 and 50, and a tour of both costs 55. If
# we bring them 4 and 6, the prices come to $0.4 \times 20 + 0.6 \times 50 = 38$, which is indeed
# less than 55.
#
# Now suppose that they use exactly 4 and 6 every day, and must never run short. However the visits
# are timed, those amounts have to be brought in the long run. So no policy can cost less than 38 a
# day. If the tanks are large, a policy can reach that bound, by sending only full loads to one
# customer at a time. If each tank holds just one day's usage, the tour must be driven daily for 55.
# The bound is still true then, but it is *loose*.
#
# ### Better prices
#
# `baselines.lower_bound` improves on this idea in two ways. First, a customer pays a price for each
# visit, as well as for each gallon. Second, the small MDPs are for groups of three or four
# neighbours, and a group pays less if its members are visited on the same day. It then searches for
# the valid prices that give the highest bound. We can test the result on the districts, where we
# know the truth.

# %%
optimum, bound = baselines.solve(districts).cost, baselines.lower_bound(districts).cost
print(f"districts-32: the bound is {bound:,.1f}, and the optimum is {optimum:,.1f}")
print(f"fleet-25:     the bound is {baselines.lower_bound(scattered).cost:,.1f}")

# %% [markdown]
# On the districts the bound is almost exact, because its groups can be whole districts. On
# `fleet-25` a route passes many groups, and nobody knows how loose the bound is. What we do have is
# an upper limit on the gap of a policy with the cost $J$:
#
# $$
# \text{gap} = \frac{J - J^*}{J^*} \; \le \; \frac{J - B}{B} .
# $$
#
# A small limit proves that the policy is good. A large one proves nothing, since the fault may lie
# with the policy or with the bound.
#
# ## A planner
#
# A *planner* is given the model, and works out each decision when it is needed. It never needs a
# value for every state, only a good action for the state that it is in.
#
# irp-gym's planner `look-ahead` uses a *rolling horizon*. Each morning it plans the visits and
# routes of the next $H$ days, where $H$ is usually 6. It carries out the first day, sees what the
# customers really use, and plans again. It looks for a plan with a low value of
#
# $$
# \sum_{t=0}^{H-1} \text{travel cost on day } t \; + \;
# \sum_i \text{expected cost at customer } i \text{, given its planned visits} .
# $$
#
# The second sum comes from each customer's own Bellman equation. It counts the risk of running
# short between the visits, and the value of the stock that is left when the plan ends. Without that
# last part, the planner would let every tank run down towards the end of its horizon.
#
# The search starts from yesterday's plan. Again and again it cancels the visits of a few
# neighbours, and puts them back on the days that suit them best. It sometimes accepts a change for
# the worse, so as to escape from local minima like the one in lecture 6. This is called *simulated
# annealing*.
#
# ## An agent
#
# The networks of lecture 4 had one output for each action. That is hopeless here, since there are
# $2^{32}$ ways just to choose whom to visit. The agent `fleet-actor` gets round this in three ways.
#
# - **Shared weights.** One small network is applied to every customer. It sees features that mean
#   the same everywhere, such as the days of stock that are left. So each day's experience teaches
#   it 32 lessons, and the number of weights does not grow with the fleet.
# - **Messages between neighbours.** Each customer's decision also depends on a summary of its
#   neighbours' features, so that neighbours can be served together. A network of this kind is
#   called a *graph neural network*.
# - **Afterstates.** In training, it tries eight actions on the same morning. Each is scored by its
#   travel cost plus a learned value of the stock that it leaves, as in lecture 6. The better
#   actions are then made more likely.
#
# The agent is never told the distributions of usage, beyond the means and the spreads among its
# features. We train one agent on each fleet.

# %%
trained = {name: agents.train(name, "fleet-actor", steps=course.budget(200_000)) for name in fleets}

# %% [markdown]
# ## The comparison
#
# There are too many states to evaluate a policy exactly, so the costs below are estimates from five
# simulated episodes, with 95% intervals. The policy `adp` is the approximate dynamic programming of
# lecture 6. On a fleet of this size it can no longer afford features of pairs, and keeps a separate
# value for each customer.

# %%
figure, panels = plt.subplots(1, 2, figsize=(10, 3.3), sharey=True, layout="constrained")
for axes, (name, env) in zip(panels, fleets.items(), strict=True):
    policies = {"naive": "naive", "adp": "adp", "look-ahead": "look-ahead"}
    for label, policy in (policies | {"fleet-actor": trained[name]}).items():
        low, high = 100 * np.array(baselines.evaluate(policy, env, episodes=5).gap_interval)
        axes.barh(label, (low + high) / 2, xerr=(high - low) / 2, color="C0")
        print(f"{name:13} {label:11} {low:5.1f}% to {high:5.1f}%")
panels[0].set(title="districts-32", xlabel="gap to the optimum, in percent")
panels[1].set(title="fleet-25", xlabel="gap to the lower bound, in percent")
plt.show()

# %% [markdown]
# On the districts, the planner and the agent both come within a few percent of the optimum. The
# separate values of `adp` leave it far behind. A sum of one value for each customer cannot express
# that two neighbours should run low *on the same day*, and that is where much of the saving lies.
# That hardly mattered in lecture 6, whose three customers were far apart.
#
# On `fleet-25` even the best policy is about 20% above the bound. It is tempting to conclude that
# the methods do worse on this fleet, but the two panels have different yardsticks. Exercise 2 works
# out what can be concluded. Remember too that each agent is one short run with one seed. To rank
# the planner against the agent, you would need the six seeds of lecture 7.
#
# ## Exercises
#
# ### Exercise 1
#
# Write the simple bound on a day's travel cost. `deliveries` and `round_trips` are arrays with an
# entry for each customer, and `capacity` is that of a vehicle.


# %%
def travel_bound(deliveries, round_trips, capacity):
    # BLANK return None
    # WRONG return round_trips[deliveries > 0].sum()
    return (deliveries / capacity) @ round_trips
    # END


course.check_travel_bound(travel_bound)

# %% [markdown]
# The next cell holds your bound against the real routes of the naive rule, on 100 days of
# `fleet-25`. Why is it so far below them?

# %%
roads, fleet = scattered.unwrapped.travel_costs, scattered.unwrapped.instance
round_trips = roads[0, 1:] + roads[1:, 0]
if travel_bound(np.zeros(25), round_trips, fleet.vehicle_capacity) is not None:
    rule, priced, driven = baselines.make_policy("naive", scattered), 0, 0
    observation, _ = scattered.reset(seed=0)
    for _ in range(100):
        observation, _, _, _, info = scattered.step(rule(observation))
        priced += travel_bound(np.array(info["delivered"]), round_trips, fleet.vehicle_capacity)
        driven += info["costs"]["travel"]
    print(f"The bound is {priced:,.0f}, and the routes cost {driven:,.0f}.")

# %% [markdown] tags=["solution"]
# **Solution.** The bound is the sum of $v_i \ell_i / Q$. It would be exact if every vehicle left
# full and emptied itself at one place. Here a tank holds only a fifth of a load, so a trip has many
# stops, and the bound charges nothing for the driving between them. Nor does it charge for the
# empty space in a vehicle. That is why good prices must charge for visits as well as for gallons.

# %% [markdown]
# ### Exercise 2
#
# A policy has the cost `cost`, and the lower bound is `bound`. Suppose you believe that the bound
# is at least the fraction `share` of the optimum. Return the least and the greatest gap to the
# optimum that the policy can then have. Give them as fractions, such as 0.25 for 25%.
#
# On `fleet-25` the planner costs about 1,980, and the bound is 1,648. On the small fleets on which
# it has been checked, the bound is over 90% of the optimum. What would follow if that held here?
# Does it have to hold?


# %%
def gap_range(cost, bound, share):
    # BLANK return None
    # WRONG return cost * share / bound - 1, cost / bound - 1
    highest_optimum = min(bound / share, cost)
    return cost / highest_optimum - 1, cost / bound - 1
    # END


course.check_gap_range(gap_range)

# %% [markdown] tags=["solution"]
# **Solution.** The optimum is at least the bound. It is at most `bound / share`, and also at most
# the policy's own cost, since no policy beats the optimum. With a share of 0.9, the planner's gap
# would lie between 8% and 20%.
#
# But that share need not hold. On a fleet of five, a group of four is nearly the whole problem,
# while on a fleet of 25 most of a route runs between groups. If the share were 0.85, the gap could
# be as low as 2%, which is what we measured on the districts. Only the upper end is proven.

# %% [markdown]
# ### Exercise 3
#
# Dispatchers have a rule of thumb for serving neighbours together. A customer is *urgent* if it has
# fewer than `must` days of stock, and every urgent customer is visited. Any other customer joins in
# if it has fewer than `may` days of stock, and the road from it to some urgent customer costs less
# than `near`.
#
# Write that rule. `days` is an array with each customer's days of stock, and `roads[i, j]` is the
# cost of driving from customer `i` to customer `j`. Return an array that is true for each customer
# who is visited.


# %%
def visits(days, roads, must, may, near):
    # BLANK return None
    # WRONG return days < may
    is_urgent = days < must
    has_urgent_neighbour = (roads[:, is_urgent] < near).any(axis=1)
    return is_urgent | (has_urgent_neighbour & (days < may))
    # END


course.check_visits(visits)

# %% [markdown]
# The next cell tries your rule on the districts, where each visit fills the tank. With `near=0`
# nobody joins in. How much of the way to the optimum does joining in go? Try other settings too.
# What can the planner and the agent do that this rule cannot?

# %%
by_visits = make("districts-32", actions="visits", features="customers")
between = by_visits.unwrapped.travel_costs[1:, 1:]  # Without the depot.


def gap_of_rule(**settings):
    def policy(rows):
        days = 4 * rows[:, 1] / (1 - rows[:, 1])  # Column 1 holds days / (days + 4).
        return np.array(visits(days, between, **settings), bool)

    return baselines.simulate(policy, by_visits, episodes=30).cost / optimum - 1


if visits(np.ones(32), between, 1.5, 4, 0) is not None:
    for near in (0, 10, 20, 30):
        print(f"near = {near:2}: a gap of about {gap_of_rule(must=1.5, may=4, near=near):.0%}")

# %% [markdown] tags=["solution"]
# **Solution.** The rule first finds the urgent customers, and then those who are both near one of
# them and low enough to be worth a stop. Joining in lowers the gap from about 62% to about 24%, so
# this one idea gives most of the saving.
#
# The rule uses the same thresholds for everyone, whatever their distance from the depot or their
# cost of running short. It always fills the tank, and it reacts only to today. The planner and the
# agent weigh each customer's own costs. They also choose the amounts, and can visit a whole village
# early so that its tanks run low together next time.

# %% [markdown]
# ## Summary
#
# - A fleet in districts has a known optimum at any size, because its value function is a sum.
# - Prices that never exceed the real travel cost split any fleet into small problems, whose optima
#   add up to a lower bound. The gap to a bound overstates the true gap.
# - A planner searches for a good action in the present state. An agent learns one network that all
#   customers share. Both gain much by serving neighbours on the same day.
#
# ## Further reading
#
# - D. Adelman, "A Price-Directed Approach to Stochastic Inventory/Routing", *Operations Research*
#   52, 2004. It bounds a fleet's cost by prices for single customers.
# - L. C. Coelho, J.-F. Cordeau and G. Laporte, "Thirty Years of Inventory Routing", *Transportation
#   Science* 48, 2014, is a survey of the field.
# - The manual has [the proof of irp-gym's bound](manual/bound-proof.md), and [compares these
#   methods](manual/results.md) on fleets of up to 300 customers.
