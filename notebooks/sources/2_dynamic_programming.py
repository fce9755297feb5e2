# %% [markdown]
# # 2. Dynamic programming
#
# In the last lecture we found the best policy for a little tour by trying every choice. That cannot
# go far. A policy gives an action for every state, so a tour with 13 actions and 45 pairs of a stop
# and a load already has $13^{45}$ policies.
#
# *Dynamic programming* avoids that search. It asks what each state is worth, and answers the
# question one stop at a time, from the last stop back to the first. In this lecture we will
#
# - define the value function, and derive the Bellman equation that it obeys;
# - solve the little tour by backward induction;
# - see why convexity reduces the optimal policy to one number for each stop;
# - use the solver to check a published table.
#
# We keep the notation of lecture 1. The tanker reaches stop $i$ with the load $x$, and the tank
# there has the random room $r$. An offer $a$ leads to the delivery $v = \min(a, x, r)$, and each
# gallon of room that stays unfilled costs the rate $e_i$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import baselines
from irp_course import course
from irp_gym import load_instance, make

# %% [markdown]
# ## The value function
#
# We begin with a driver who has no *gauge*, and so must name the offer before seeing the tank's
# level. The state is then just the stop and the load. It will turn out that the gauge makes no
# difference here.
#
# Let $f_i(x)$ be the least expected cost of the rest of the tour, for a driver who reaches stop $i$
# with the load $x$. This is called the *value function*, or the *cost-to-go*. We leave the timing
# cost out of it, since that adds the same amount whatever the driver does.
#
# One of these functions is known from the start. After the last of the $n$ stops, all that remains
# is to bring the load home:
#
# $$
# f_{n+1}(x) = K \, \frac{x}{W} ,
# $$
#
# where $K$ is the cost of the tour and $W$ is the capacity of the tanker.
#
# ## The Bellman equation
#
# Suppose that we knew $f_{i+1}$. Then the choice at stop $i$ would be easy. An offer has two
# consequences: a shortfall here, and the load with which the tanker drives on. The first costs
# $e_i (r - v)$. The second costs $f_{i+1}(x - v)$, provided that the driver acts optimally from
# then on. The best offer makes the expected sum least, so
#
# $$
# f_i(x) = \min_a \; \mathbb{E} \big[ \, e_i \, (r - v) + f_{i+1}(x - v) \, \big] ,
# \qquad v = \min(a, x, r) .
# $$
#
# This is the *Bellman equation* of the tour. (It is Equation 8 of Berman and Larson.) The
# expectation is over the room $r$. Every MDP has such an equation, and it always says the same
# thing: the value of a state is the least, over the actions, of the cost now plus the expected
# value of the next state.
#
# The equation gives an algorithm, which is called *backward induction*.
#
# 1. Start from $f_{n+1}$.
# 2. For $i = n, n - 1, \dots, 1$, work out $f_i(x)$ for every load $x$, and note which offer is
#    best.
# 3. The noted offers are an optimal policy, and $f_1(W)$ is its expected avoidable cost.
#
# The work is the number of stops, times the loads, times the offers, times the levels. For our
# three-stop tour that is a few thousand operations.
#
# ## The little tour, by hand
#
# Recall the little tour. The tanker holds 2 tonnes, and each tonne that comes home costs 4. The
# farm has the rate 10, and always has room for 2. The clinic has the rate 30. Its room is 0 with
# probability 1/2, and 1 or 2 with probability 1/4 each.
#
# **The way home.** For the loads 0, 1 and 2, the values $f_3$ are 0, 4 and 8.
#
# **The clinic.** The driver offers the whole load, since a delivery lowers both the shortfall and
# the return cost. The three terms in each line are for the rooms 0, 1 and 2:
#
# $$
# \begin{aligned}
# f_2(0) &= \tfrac12 \cdot 0 + \tfrac14 \cdot 30 + \tfrac14 \cdot 60 = 22.5 , \\
# f_2(1) &= \tfrac12 \cdot 4 + \tfrac14 \cdot 0 + \tfrac14 \cdot 30 = 9.5 , \\
# f_2(2) &= \tfrac12 \cdot 8 + \tfrac14 \cdot 4 + \tfrac14 \cdot 0 = 5 .
# \end{aligned}
# $$
#
# **The farm.** The tanker arrives with 2 tonnes. For the offers 0, 1 and 2 we compare
#
# $$
# f_1(2) = \min \{ \, 20 + f_2(2), \; 10 + f_2(1), \; 0 + f_2(0) \, \}
# = \min \{ 25, \; 19.5, \; 22.5 \} = 19.5 .
# $$
#
# These are the three costs that we found in lecture 1. This time, though, the choice at the farm
# needed nothing but the three numbers $f_2$. They would serve just as well if a hundred stops came
# after it.
#
# `baselines.solve` does the same. Its `values` include the timing cost, so we take that out.


# %%
def value_functions(instance):
    """An array whose row i - 1 is the function f_i, with a column for each load."""
    best = baselines.solve(make(instance, gauge=False))
    timing = [stop.timing_cost for stop in best.model.stops]
    return np.array([values - sum(timing[at:]) for at, values in enumerate(best.values)])


print(value_functions(course.little_tour()))

# %% [markdown]
# ## Convexity and the reserve rule
#
# Look again at $f_2$, which falls from 22.5 to 9.5 and then to 5. The first tonne on board saves
# 13, and the second saves only 4.5. A function on a grid is *convex* if its slope never falls from
# one step to the next:
#
# $$
# f(x + 1) - f(x) \; \ge \; f(x) - f(x - 1) .
# $$
#
# For a value function, this says that each further gallon is worth no more than the one before. The
# left panel below shows that all the value functions of the three-stop tour have this shape.

# %%
values, loads = value_functions("berman-larson-priority"), np.arange(15) * 100
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
labels = ["$f_1$, at stop 1", "$f_2$, at stop 2", "$f_3$, at stop 3", "$f_4$, the way home"]
for row, label in zip(values, labels, strict=True):
    left.plot(loads, row, marker=".", label=label)
left.set(xlabel="load $x$, in gallons", ylabel="expected avoidable cost", title="Value functions")
left.legend()
keeping = 0.04 * loads + values[1]
right.plot(loads, keeping, marker=".")
lowest = (loads[keeping.argmin()], keeping.min())
right.annotate("the reserve", lowest, (lowest[0] - 150, 110), arrowprops={"arrowstyle": "->"})
right.set(xlabel="load kept $k$, in gallons", ylabel="$H_1(k)$", title="The choice at stop 1")
plt.show()

# %% [markdown]
# Convexity makes the optimal policy very simple. To see why, think of the driver as choosing what
# to *keep*, and not what to deliver. If the driver keeps $k = x - v$, the quantity inside the
# Bellman equation becomes
#
# $$
# e_i \, (r - v) + f_{i+1}(x - v) = e_i \, (r - x) + H_i(k) ,
# \qquad \text{where} \quad H_i(k) = e_i \, k + f_{i+1}(k) .
# $$
#
# The first term does not depend on the choice. So the driver wants $H_i(k)$ to be small. This
# function weighs the two effects of keeping a gallon: it costs $e_i$ here, and it changes the
# cost-to-go. The right panel shows it for the first stop.
#
# If $f_{i+1}$ is convex, then so is $H_i$, since adding a straight line changes all slopes alike.
# So $H_i$ falls to a lowest point and rises after it. We call that point the *reserve* of stop $i$:
#
# $$
# k_i^* = \arg\min_k \; H_i(k) .
# $$
#
# The driver cannot always reach the reserve. It is impossible to keep more than the load $x$, or
# less than $x - r$. But $H_i$ has only one valley, so the best that can be done is to get as near
# to the reserve as those limits allow. One offer does that, whatever the room turns out to be:
#
# $$
# a = (x - k_i^*)^+ .
# $$
#
# If the load is under the reserve, the driver delivers nothing. Otherwise the hose runs until the
# load is down to the reserve, or until the tank is full. This is the **reserve rule**: *fill the
# tank, but keep the reserve on board*. Since the same offer is best for every room, a driver who
# could see the level would do no better.
#
# It remains to show that the value functions really are convex. The last one, $f_{n+1}$, is a
# straight line, so it is. Now suppose that $f_{i+1}$ is convex, fix the room $r$, and let the load
# grow. Under the reserve rule, $H_i(k)$ first follows the falling side of the valley. It then stays
# at the bottom while the next $r$ gallons go into the tank. After that it follows the rising side.
# That is again a convex function of the load. Adding the straight line $e_i (r - x)$ keeps it
# convex, and so does averaging over $r$. So $f_i$ is convex, and by induction they all are.
#
# On the little tour, $H_1$ takes the values 22.5, 19.5 and 25, so the farm's reserve is 1. Here are
# the reserves of the three-stop tour.

# %%
print(baselines.solve(make("berman-larson-priority")).table())

# %% [markdown]
# ## Checking a published table
#
# An exact solver lets us check other people's figures. Table 3 of Berman and Larson's paper gives
# the optimal cost of their example, for various rates at the second stop. We solve the problem that
# the paper describes, and compare four of its rows.


# %%
def example(rate, refill_gallons=360):
    """Berman and Larson's example, with this rate and this refill level at the second stop."""
    changes = {"refill_point": refill_gallons / 1200, "visit_cost": rate * (1200 - refill_gallons)}
    return load_instance("berman-larson").with_customer(1, **changes)


for rate, printed in {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}.items():
    ours = baselines.solve(make(example(rate))).cost
    print(f"rate {rate:<4} printed {printed:8.2f}  ours {ours:8.2f}  apart {ours - printed:7.2f}")

# %% [markdown]
# The figures differ, and by more than rounding. When that happens, the pattern of the differences
# is the best clue. Here they grow almost in proportion to the rate, which points to a cost that the
# rate multiplies. Exercise 3 follows that clue.
#
# ## Exercises
#
# ### Exercise 1
#
# Write one step of backward induction, for a driver with no gauge. All amounts are in grid steps.
#
# - `after[x]` is the value function of the next stop, for each load `x` from 0 up.
# - `pmf[y]` is the probability of the level `y`, from empty to full. So the tank's capacity is
#   `len(pmf) - 1`.
# - `rate` is the cost of one step of shortfall.
#
# Return the value function of this stop, as a list or an array as long as `after`. Try every offer,
# and do not use the reserve rule, because the check also has cases whose values are not convex. You
# can test your function on the clinic, with `after = np.array([0.0, 4.0, 8.0])`,
# `pmf = np.array([0.25, 0.25, 0.5])` and a rate of 30.


# %%
def step_back(after, pmf, rate):
    # BLANK return None
    # WRONG return after + rate * (pmf @ np.arange(len(pmf))[::-1])
    room = len(pmf) - 1 - np.arange(len(pmf))  # The room at each level.

    def expected_cost(load, offer):
        delivered = np.minimum(offer, room)
        return pmf @ (rate * (room - delivered) + after[load - delivered])

    return [
        min(expected_cost(load, offer) for offer in range(load + 1)) for load in range(len(after))
    ]
    # END


course.check_step_back(step_back)

# %% [markdown] tags=["solution"]
# **Solution.** `expected_cost` is the expectation in the Bellman equation, written as a product
# with `pmf`. An offer above the load delivers no more than the load does, so we try only the offers
# up to the load. The order matters: we take the expectation first and the minimum second, because
# the offer is made before the level is known. The other order would describe a driver with a gauge.

# %% [markdown]
# ### Exercise 2
#
# Now suppose that `after` is convex. Return the reserve, in grid steps, with no loop over offers or
# levels. The function is not given `pmf`. Why does it not need it? Does the reserve depend on any
# customer's distribution of levels?


# %%
def reserve(after, rate):
    # BLANK return None
    # WRONG return np.argmin(after)
    kept = np.arange(len(after))
    return np.argmin(rate * kept + after)
    # END


course.check_reserve(reserve)

# %% [markdown] tags=["solution"]
# **Solution.** The reserve is the lowest point of $H_i(k) = e_i k + f_{i+1}(k)$. This customer's
# room is not in that function. The room decides only whether the driver can get down to the
# reserve, and not where the reserve lies. The distributions of the *later* customers do matter,
# because they shape $f_{i+1}$. In the language of economics, the driver keeps gallons for as long
# as their marginal value later on is above the price $e_i$ that they fetch here.

# %% [markdown]
# ### Exercise 3
#
# Make the printed column come back, within 0.025. It does so under two assumptions that the paper
# does not state.
#
# 1. The second stop's refill level is not 360 gallons. It is one of 300, 400 and 500.
# 2. Earliness was charged as $e_i (y - R_i C_i)$ at *every* level $y$, and at every stop. Below the
#    refill point that is negative, where the model charges 0.
#
# The second change needs no new solver. Work out what it adds to the expected cost, and add that to
# the optimum of `example(rate, refill_gallons)`. Each `customer` in a tour's `customers` has a
# `capacity`, a `refill_point`, a `visit_cost`, and the lists `level.values` and
# `level.probabilities`.
#
# Does either change alter the optimal policy?


# %%
def printed_cost(rate):
    # BLANK return None
    # WRONG return baselines.solve(make(example(rate, 400))).cost
    tour = example(rate, refill_gallons=400)
    cost = baselines.solve(make(tour)).cost
    for customer in tour.customers:
        refill_level = customer.capacity * customer.refill_point
        own_rate = customer.visit_cost / (customer.capacity - refill_level)
        below = np.maximum(refill_level - np.array(customer.level.values), 0)
        cost -= own_rate * (below @ customer.level.probabilities)
    return cost
    # END


course.check_table_3(printed_cost)

# %% [markdown] tags=["solution"]
# **Solution.** Charging earliness at every level lowers each stop's expected cost by
# $e_i \, \mathbb{E}[(R_i C_i - y)^+]$. At the second stop that is in proportion to the rate, which
# explains the pattern that we saw. With this correction, only a refill level of 400 fits.
#
# Neither change alters the policy. `example` keeps the rate fixed when it moves the refill level,
# so both changes touch only lateness and earliness, which no action affects. The paper's advice to
# the driver stands, although its costs are shifted.

# %% [markdown]
# ## Summary
#
# - The value function gives the least expected cost from a state onwards.
# - The Bellman equation links each stop's value function to the next one's. Backward induction
#   solves it from the last stop to the first.
# - The tour's value functions are convex. So the optimal policy is to fill each tank while keeping
#   a reserve, and a gauge is of no use.
#
# The next lecture changes the problem so that convexity fails.
#
# ## Further reading
#
# - O. Berman and R. C. Larson, "Deliveries in an Inventory/Routing Problem Using Stochastic Dynamic
#   Programming", *Transportation Science* 35, 2001. The reserve rule is their Lemma 3.
# - D. P. Bertsekas, *Dynamic Programming and Optimal Control*, volume 1. Chapter 1 derives backward
#   induction for any problem with a finite number of steps.
# - The command `irp reproduce berman-larson` compares the whole of Table 3 with our figures.
# - The manual describes [the solvers](manual/baselines.md), and says [where the papers' printed
#   figures differ from ours](manual/model.md).
