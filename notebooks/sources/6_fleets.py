# %% [markdown]
# # 6. Fleets
#
# A real supplier makes all our decisions at once. Every morning it must choose whom to visit, how
# much to bring them, and by which routes its vehicles should go. Today's choices set tomorrow's
# levels, and there is no last day.
#
# The customers can no longer be treated one at a time. They share the vehicles, and two neighbours
# are much cheaper to serve on the same day than on different days. This is the full inventory
# routing problem, as Campbell, Clarke, Kleywegt and Savelsbergh (1997) state it. In this lecture we
# will
#
# - give a cost to a future without end, by discounting;
# - simplify the Bellman equation with afterstates;
# - see why a local search over quantities can fail, and where exact methods end;
# - replace the exact values with approximate ones or with simulation, and measure what that loses.

# %%
import matplotlib.pyplot as plt
import numpy as np

import agents
import baselines
from irp_course import course
from irp_gym import FleetGenerator, FleetInstance, TooLargeError, load_instance, make

# %% [markdown]
# ## The fleet as an MDP
#
# The state is the list $y = (y_1, \dots, y_n)$ of all the tanks' levels in the morning. The action
# is a list $v$ of deliveries, which must fit into the tanks and the vehicles. A day has two halves.
#
# 1. The vehicles make the deliveries. The environment finds the routes, and we write $T(v)$ for
#    their travel cost. The tanks then hold $z = y + v$.
# 2. Each customer uses a random amount $U_i$. What the tank cannot supply is lost, so tomorrow's
#    level is $(z_i - U_i)^+$.
#
# The second half has a cost too, which we write as $L(z, U)$. A customer who runs short costs a
# fixed *stockout cost*, plus a *shortage cost* for each gallon that is lacking. There may also be a
# *holding cost* for each gallon that is left in a tank at night.
#
# ## Discounting
#
# Over endless days, every policy's total cost is infinite. One remedy is the cost per day, which we
# used in lecture 5. The other is to count later costs for less. With a *discount factor* $\gamma$
# between 0 and 1, and the cost $c_t$ on day $t$, a policy costs
#
# $$
# J(\pi) = \mathbb{E} \big[ \, c_0 + \gamma \, c_1 + \gamma^2 c_2 + \cdots \big] .
# $$
#
# The weights add up to $1 / (1 - \gamma)$. With $\gamma = 0.95$ that is 20, so paying 70 every day
# costs 1,400. You can think of $1 / (1 - \gamma)$ as the number of days that the supplier looks
# ahead.
#
# Since the future looks the same from every morning, the value function no longer depends on the
# date. The Bellman equation has the same function $V$ on both sides:
#
# $$
# V(y) = \min_v \; \mathbb{E} \Big[ \, T(v) + L(y + v, U)
# + \gamma \, V\big( (y + v - U)^+ \big) \Big] .
# $$
#
# There is no last day from which to work backwards. Instead we start from any guess for $V$, put it
# into the right side, and take the result as the next guess. This is *value iteration*. Each round
# multiplies the largest error by at most $\gamma$, so the guesses converge to the true values.
#
# ## Afterstates
#
# In that equation, the expectation depends on $y$ and $v$ only through their sum $z$. Finding 2 in
# a tank and bringing 5 leads to the same future as finding 7 and bringing nothing. The stock $z$ is
# called the *afterstate*, or the *post-decision state*. It is the situation after our decision, and
# before chance has acted. We give it a value $W(z)$ of its own. (This $W$ has nothing to do with
# the tanker of the earlier lectures.) The Bellman equation then splits in two:
#
# $$
# V(y) = \min_v \big[ \, T(v) + W(y + v) \, \big] , \qquad
# W(z) = \mathbb{E} \Big[ \, L(z, U) + \gamma \, V\big( (z - U)^+ \big) \Big] .
# $$
#
# The first equation has a choice but no chance, and the second has chance but no choice. Whoever
# knows $W$ can act optimally without knowing any probabilities, by taking the delivery with the
# least $T(v) + W(y + v)$. We call that the *greedy* delivery for $W$. And $W$ has only one entry
# for each stock, where the table of Q-learning has one for each pair of a state and an action.
#
# ### A case by hand
#
# One customer has a tank of 2 tonnes, and uses exactly 1 a day. A trip costs 10, running short
# costs 100, and $\gamma = 0.9$. We guess that it is best to wait until the tank is empty, and then
# to fill it. From an empty tank, that policy pays 10 on the days 0, 2, 4 and so on. From a level of
# 1, it pays the same a day later. So
#
# $$
# V(0) = \frac{10}{1 - 0.9^2} = 52.63 , \qquad V(1) = 0.9 \, V(0) = 47.37 .
# $$
#
# The afterstates' values follow from the second equation:
#
# $$
# W(0) = 100 + 0.9 \, V(0) = 147.37 , \qquad W(1) = 0.9 \, V(0) = 47.37 , \qquad
# W(2) = 0.9 \, V(1) = 42.63 .
# $$
#
# Now we test the guess with the first equation. At the level 0, the deliveries 0, 1 and 2 cost
# 147.37, 57.37 and 52.63, so filling is best. At the level 1, waiting costs 47.37 and filling costs
# 52.63, so waiting is best. The guess satisfies the Bellman equation, and is therefore optimal. The
# solver calls the afterstates' values `stock_values`.

# %%
customer = {"capacity": 2, "stockout_cost": 100, "usage": {"values": [1], "probabilities": [1]}}
roads = [[0, 5], [5, 0]]
single = FleetInstance(
    customers=[customer], vehicles=1, vehicle_capacity=2, travel_costs=roads, discount=0.9
)
best = baselines.solve(make(single))
print("V =", best.values.round(2), " W =", best.stock_values.round(2))

# %% [markdown]
# ## Two valleys
#
# On the tour, convexity made the best quantity easy to find. A fleet's values are not convex,
# because a trip costs the same however little it brings. Campbell and her co-authors show this with
# two customers. Each has 7 in its tank. On any day it uses 10 with probability 0.6, and otherwise
# nothing. Each unit that is lacking costs 1,000 at the first customer, and 1,005 at the second. One
# vehicle brings 10 in all, and a tour of both customers costs 180. How should the load be split?

# %%
pair = baselines.solve(make("campbell-pair"))
costs = [180 + pair.stock_values[7 + first, 17 - first] - pair.cost for first in range(11)]
figure, axes = plt.subplots(figsize=(7, 3.3), layout="constrained")
axes.plot(range(11), costs, marker="o")
axes.set(xlabel="amount left at customer 1 (customer 2 gets the rest)", xticks=range(11))
axes.set(ylabel="cost above the optimum", title="Splitting a load of 10")
plt.show()
print(np.round(costs, 1))

# %% [markdown]
# Any split from 3 to 7 brings both tanks to 10 or more, and so covers today. But the obvious even
# split is not the best. Suppose that both customers use 10 today. After the even split they have 2
# each, and after an uneven one they have 0 and 4. Tomorrow's load can then make only one tank safe,
# by bringing it to 10, which leaves 4 for the other. From 0 and 4 that takes a trip to one
# customer, for 120. From 2 and 2 it takes the tour of both, for 180. Of the two uneven splits, 7 is
# a little better, because it tends to leave the shortage to the cheaper customer.
#
# The curve has a *local minimum* at 3: both neighbours are dearer, but it is not the lowest point.
# A search that changes the quantities one step at a time can get stuck there. So an exact solver
# has to compare all the deliveries.
#
# ## The curse of dimensionality
#
# A state lists every tank's level. With $n$ customers and $m$ possible levels in each tank, there
# are $m^n$ states, so each new customer *multiplies* the work. Richard Bellman called this the
# *curse of dimensionality*. Here are some random fleets, whose tanks have 11 levels.

# %%
for customers in (2, 3, 4, 8):
    try:
        best = baselines.solve(make(FleetGenerator(customers=customers).draw(0)))
        print(f"{customers} customers: {best.values.size:,} states, and the cost {best.cost:.1f}")
    except TooLargeError as error:
        print(f"{customers} customers: {error}")

# %% [markdown]
# ## Approximate dynamic programming
#
# If we cannot store a value for every afterstate, we can store a formula with a few parameters
# $\theta$. A common choice is a weighted sum of *features* $\phi_k$, such as each tank's stock, its
# square, or the product of two tanks' stocks:
#
# $$
# W(z) \approx \hat W(z) = \sum_k \theta_k \, \phi_k(z) .
# $$
#
# *Approximate dynamic programming* (ADP) fits the parameters by simulation. It repeats three steps.
#
# 1. Simulate some days, taking the greedy delivery for the present $\hat W$.
# 2. For each afterstate $z$ that was met, note the cost $L$ that followed and the next morning's
#    levels $y'$. These give a sample of the right side of the Bellman equation, which is
#    $L + \gamma \min_v [ T(v) + \hat W(y' + v) ]$.
# 3. Change $\theta$ so that $\hat W(z)$ comes closer to those samples, for instance by least
#    squares.
#
# This is the idea of Q-learning, applied to afterstates and with a formula in place of the table.
# Unlike the table, the formula carries no promise of reaching the optimum. All depends on whether
# the features can express what matters.
#
# On a small fleet we can measure the result exactly. A fleet has no timing cost, so a policy's gap
# is simply $(J - J^*) / J^*$. The instance `fleet-two-vehicles` has three customers. We compare
# three policies on it.
#
# - The *naive rule* fills each tank that is under half full.
# - The planner `adp` is given the model, and fits features of each stock and each pair of stocks.
# - The agent `afterstate` knows the travel costs but not the distribution of usage. It learns
#   $\hat W$ from experience, as a neural network.

# %%
env = make("fleet-two-vehicles")
agent = agents.train("fleet-two-vehicles", "afterstate", steps=course.budget(100_000))
for name, policy in {"naive rule": "naive", "adp": "adp", "afterstate agent": agent}.items():
    print(f"{name:17} gap {baselines.evaluate(policy, env).gap:6.2%}")

# %% [markdown]
# Both approximations come very close to the optimum. Exercise 3 looks at which features they need
# for that, and lecture 8 goes on to fleets that are too large to solve.
#
# ## Rollouts
#
# There is a way to improve on a policy that stores no values at all. Start from any simple *base
# policy* $\mu$. In the state $y$, the cost of an action $v$, if $\mu$ is followed ever after, is
#
# $$
# Q^\mu(y, v) = \mathbb{E} \big[ \, c_0 + \gamma \, c_1 + \gamma^2 c_2 + \cdots \big] .
# $$
#
# We can estimate this by simulating a few futures from $y$. Each is called a *rollout*. The
# *rollout planner* does so every morning for each action, and takes the one with the least mean.
#
# With exact values of $Q^\mu$, the planner is never worse than its base policy. To see why, note
# that the action of $\mu$ is among those that it tries. So planning today and following $\mu$ from
# tomorrow costs no more than $\mu$. The same is true of planning tomorrow as well, and so on.
#
# In the case by hand, let $\mu$ fill the tank every day, for 10 a day or 100 in all. At the level
# 1, filling then costs 100, and waiting costs $0 + 0.9 \times 100 = 90$. At the level 0, waiting
# costs 190. So the planner waits until the tank is empty, which is the optimal policy.
#
# A few short rollouts give only noisy estimates, and then the promise is lost. It helps a great
# deal to try every action on the *same* futures, so that luck drops out of the comparison.
#
# ## Exercises
#
# ### Exercise 1
#
# Go back to the two valleys, whose eleven costs are printed under the figure. A search starts from
# some split. It moves to the cheaper of its neighbours, for as long as that neighbour is strictly
# cheaper than where it stands. From which of the starts 0 to 10 does it miss the optimum? Give them
# as a set or a list.

# %%
# BLANK starts = None
# WRONG starts = {0, 1, 2, 3}
starts = {0, 1, 2, 3, 4, 5}
# END
course.check_traps(starts, costs)

# %% [markdown] tags=["solution"]
# **Solution.** From 0, 1, 2 and 4 the search runs down to the local minimum at 3, and from 3 it
# does not move. The splits 4, 5 and 6 cost the same, so from 5 no neighbour is strictly cheaper,
# and the search stops at once. That makes six starts of the eleven, and the natural even split is
# among them.

# %% [markdown]
# ### Exercise 2
#
# The solver takes up to four million states. What is the largest number of customers that it can
# take, if each tank has 16 levels? Give a whole number.
#
# How many more customers could a computer take that was a thousand times as large? To have that
# checked too, give both numbers as a pair.

# %%
# BLANK most = None
# WRONG most = np.log(4e6) / np.log(16)
most = int(np.log(4e6) / np.log(16))
# END
course.check_most_customers(most)

# %% [markdown] tags=["solution"]
# **Solution.** We need $16^n \le 4{,}000{,}000$, so $n \le 5.48$. Customers come whole, and the
# answer is 5. With four billion states the limit is $n \le 7.97$, so the large computer takes 7
# customers, which is just two more. Better hardware will not solve a fleet of fifty.

# %% [markdown]
# ### Exercise 3
#
# Write the greedy policy for `fleet-two-vehicles`. All amounts are in grid steps, of which the
# three tanks hold 7, 8 and 5.
#
# The next cell makes a dictionary `travel`, by trying every action on empty tanks. Its keys are the
# deliveries that the two vehicles can make, such as `(3, 0, 5)`, and its values are their costs
# $T(v)$.

# %%
fleet, sizes = load_instance("fleet-two-vehicles"), np.array([7, 8, 5])
emptied = make(fleet.replace(customers=[c.replace(initial_level=0) for c in fleet.customers]))
travel = {}
for action in np.ndindex(*(sizes + 1)):
    emptied.reset(seed=0)
    info = emptied.step(np.array(action))[4]
    delivery = tuple(round(amount / fleet.unit) for amount in info["delivered"])
    travel[delivery] = info["costs"]["travel"]

exact_values = baselines.solve(env).stock_values
print(f"There are {len(travel)} deliveries, and (3, 0, 5) costs {travel[3, 0, 5]:.1f}.")

# %% [markdown]
# Your function gets the morning's `levels`, as an array of three whole numbers, and an array
# `values` with a value for each afterstate. The value of the stock `levels + delivery` is
# `values[tuple(levels + delivery)]`. Return the delivery with the least travel cost plus value,
# among those that fit into the tanks.


# %%
def greedy(levels, values):
    # BLANK return None
    # WRONG return min(travel, key=travel.get)
    fitting = [delivery for delivery in travel if (levels + delivery <= sizes).all()]
    return min(fitting, key=lambda delivery: travel[delivery] + values[tuple(levels + delivery)])
    # END


course.check_greedy(greedy, travel, exact_values)

# %% [markdown] tags=["solution"]
# **Solution.** This is the first half of the Bellman equation, $\min_v [T(v) + W(y + v)]$, with the
# deliveries that would overfill a tank left out. It needs no expectation, and no probabilities.

# %% [markdown]
# Once your function is written, the next cell uses it to try out sets of features. It fits each set
# to the exact afterstate values by least squares, and gives the exact gap of the greedy policy.
# (Real ADP has no exact values to fit. We use them here to judge the features apart from the
# simulation.) Which features matter here, and why? These three customers lie far apart. Would you
# expect the same answer for close neighbours?


# %%
def gap_with(features):
    """The gap of the greedy policy, when the values are a weighted sum of these features."""
    table = np.column_stack([np.ones(exact_values.size), *features])
    weights = np.linalg.lstsq(table, exact_values.ravel())[0]
    fitted = (table @ weights).reshape(exact_values.shape)

    def policy(observation):
        return np.array(greedy(np.rint(observation * sizes).astype(int), fitted), int)

    return baselines.evaluate(policy, env).gap


stocks = np.indices(exact_values.shape).reshape(3, -1)  # A row for each customer.
curves = [stock == amount for stock in stocks for amount in range(9)]
products = [stocks[0] * stocks[1], stocks[0] * stocks[2], stocks[1] * stocks[2]]
feature_sets = {
    "a straight line for each tank": [*stocks],
    "a parabola for each tank": [*stocks, *stocks**2],
    "any curve for each tank": curves,
    "those curves, and pairs of tanks": curves + products,
}
if greedy(np.zeros(3, int), exact_values) is not None:
    for name, features in feature_sets.items():
        print(f"{name:33} gap {gap_with(features):6.2%}")

# %% [markdown] tags=["solution"]
# **Answer.** The curvature matters most. With a straight line, every gallon in a tank is worth the
# same, so the policy cannot tell a tank that is nearly empty from one that is nearly full. Its gap
# of 21% is worse than the naive rule's. A parabola gives a gap of 4%, and a free curve for each
# tank is almost optimal.
#
# The pairs add nothing here, because these three customers lie far apart and gain little from
# sharing a trip. Do not expect that in general. In lecture 8 the customers have close neighbours,
# and a separate value for each leaves a gap of about 30%.

# %% [markdown]
# ### Exercise 4
#
# Write a rollout planner. To keep the actions few, we make a small fleet with `actions="visits"`.
# An action then has a 1 for each customer whose tank is to be filled, and a 0 for the others.
#
# `simulator.reset(seed=seed, options={"state": state})` starts a future from the levels `state`,
# and the seed fixes its usage. Try each of the `choices` with each of the `seeds`. A rollout lasts
# `days` days, of which the first has the choice. On each of the others, the action is
# `base(observation)`. Discount the costs by `small.discount`, and return the choice whose rollouts
# cost least.

# %%
usage = {"values": [0, 1, 2], "probabilities": [0.25, 0.5, 0.25]}
tank = {"capacity": 4, "usage": usage, "stockout_cost": 25}
customers = [tank | {"x": x, "y": y} for x, y in [(20, 0), (20, 4), (-6, 0)]]
small = FleetInstance(
    customers=customers, depot={"x": 0, "y": 0}, vehicles=1, vehicle_capacity=12, discount=0.9
)
simulator = make(small, actions="visits")


# %%
def rollout(simulator, state, choices, base, days, seeds):
    # BLANK return None
    # WRONG return base(simulator.reset(options={"state": state})[0])
    def cost(choice, seed):
        simulator.reset(seed=seed, options={"state": state})
        action, total = choice, 0
        for day in range(days):
            observation, reward, _, _, _ = simulator.step(action)
            action, total = base(observation), total - small.discount**day * reward
        return total

    return min(choices, key=lambda choice: sum(cost(choice, seed) for seed in seeds))
    # END


course.check_rollout(rollout, simulator)

# %% [markdown] tags=["solution"]
# **Solution.** Each choice meets the same seeds. Comparing the sums is the same as comparing the
# means, since every choice has as many rollouts.

# %% [markdown]
# The next cell gives your planner the naive rule as its base, and finds its exact gap with rollouts
# of several lengths and numbers. It plans once for each of the 125 states. What goes wrong with too
# few days, and with too few futures?


# %%
def under_half_full(observation):
    return (observation < 0.5).astype(int)


def gap_with_rollouts(days, futures):
    plans, rng = {}, np.random.default_rng(0)
    for state in np.ndindex(5, 5, 5):
        seeds = rng.integers(10**6, size=futures).tolist()
        plans[state] = rollout(simulator, np.array(state), choices, under_half_full, days, seeds)
    return baselines.evaluate(lambda seen: np.array(plans[tuple(np.rint(4 * seen))]), real).gap


real, choices = make(small, actions="visits"), list(np.ndindex(2, 2, 2))
if rollout(simulator, np.zeros(3, int), choices, under_half_full, 1, [0]) is not None:
    print(f"the base policy:      gap {baselines.evaluate(under_half_full, real).gap:6.2%}")
    for days, futures in [(1, 20), (6, 1), (6, 20)]:
        print(f"days: {days}, futures: {futures:2}, gap {gap_with_rollouts(days, futures):6.2%}")

# %% [markdown] tags=["solution"]
# **Answer.** A rollout of one day sees no worth in the stock that is left at night, so the planner
# waits too long. With a single future, it plans as if it knew the coming usage, and takes risks
# that pay only in that future. With enough of both, it beats its base policy. It is still not
# optimal, since it assumes that it will act as naively as that policy from tomorrow on.
#
# This fleet is kind to rollouts. Where stockouts are rare and dear, twenty futures may hold none of
# them, and the planner can then be worse than its base.

# %% [markdown]
# ## Summary
#
# - Discounting gives an endless future a finite cost, and makes value iteration converge.
# - An afterstate separates the decision from the chance that follows it. With the afterstates'
#   values, acting well is a problem with no uncertainty in it.
# - A fleet's values are not convex, so a local search over quantities can get stuck.
# - The states multiply with each customer, and exact methods end at five or six. ADP replaces the
#   table of values with a formula, and is as good as its features.
# - A rollout planner stores no values. It simulates each action, with a simple policy to follow.
#
# ## Further reading
#
# - A. Campbell, L. Clarke, A. Kleywegt and M. Savelsbergh, "The Inventory Routing Problem", Georgia
#   Institute of Technology, 1997. The two valleys are in section 4, and ADP is in section 6.2.
# - M. L. Puterman, *Markov Decision Processes*, 1994. Chapter 6 treats discounted problems.
# - W. B. Powell, *Approximate Dynamic Programming*, second edition, 2011. It makes much use of the
#   post-decision state.
# - The manual defines [the fleet](manual/fleet.md), and has [a quicker way to do
#   rollouts](manual/own-methods.md).
