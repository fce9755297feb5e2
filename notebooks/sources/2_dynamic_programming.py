# %% [markdown]
# # 2. Dynamic programming
#
# **Aims.** By the end you can
# - write the paper's recursion, Equation 8;
# - derive the reserve rule from the shape of the value function;
# - track down why a published table differs from its own equations.

# %%
import course
import matplotlib.pyplot as plt
import numpy as np

import baselines
from irp_gym import load_instance, make

best = baselines.solve(make("berman-larson-priority", gauge=False))
print(best.table())

# %% [markdown]
# ## The value function
#
# Let f(x) be the least expected cost of the rest of the tour with x on board. On the way home it
# is the return cost. One stop earlier, the driver offers T, and the hose delivers
# v = min(T, x, room). So
#
# $$f_{\text{before}}(x) = \text{timing} + \min_T \; E\big[\, CE\,(\text{room} - v)
#   + f_{\text{after}}(x - v) \,\big].$$
#
# Working backwards gives every curve on the left.

# %%
loads = np.arange(15) * 100
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5))
for stop, values in enumerate(best.values):
    left.plot(loads, values, label=f"before stop {stop + 1}" if stop < 3 else "going home")
left.set(xlabel="load", ylabel="cost to come")
left.legend()
right.plot(loads, 0.04 * loads + best.values[1], marker=".")
right.set(xlabel="load kept at stop 1", title="CE × load kept + cost to come")
plt.show()

# %% [markdown]
# Each curve is convex: an extra gallon is worth most when there are few. The right panel adds the
# price of keeping a gallon back from the first customer. Compare its lowest point with the
# solver's advice above.
#
# ## A table that does not come back
#
# Table 3 of the paper varies the second stop's CE. Its equations and data give other numbers.


# %%
def example(rate, refill_gallons=360):
    """The paper's example, with the second stop's CE at `rate`."""
    changes = {"refill_point": refill_gallons / 1200, "visit_cost": rate * (1200 - refill_gallons)}
    return load_instance("berman-larson").with_customer(1, **changes)


for rate, printed in {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}.items():
    ours = baselines.solve(make(example(rate))).cost
    print(f"CE = {rate:<4} printed {printed:8.2f}  ours {ours:8.2f}  apart {ours - printed:7.2f}")

# %% [markdown]
# ## Exercises
#
# **1.** Write one step of the recursion, in grid steps and without the timing cost. `after[x]` is
# the value function after the stop, `pmf[y]` the chance of the level y from empty to full, and
# `rate` the cost of a step of shortfall. The driver has no gauge: one offer serves every level.


# %%
def step_back(after, pmf, rate):
    # BLANK return None
    # WRONG return after + rate * (pmf @ np.arange(len(pmf))[::-1])
    room = np.arange(len(pmf))[::-1]

    def cost(load, offer):
        given = np.minimum(offer, room)
        return pmf @ (rate * (room - given) + after[load - given])

    return [min(cost(load, offer) for offer in range(load + 1)) for load in range(len(after))]
    # END


course.check_step_back(step_back)

# %% [markdown]
# **2.** With a convex `after`, the best offer is always "all but a *reserve*", whatever the load
# and the level. Find the reserve, in grid steps, with no loop over offers or levels. Why does
# `pmf` not matter?


# %%
def reserve(after, rate):
    # BLANK return None
    # WRONG return np.argmin(after)
    return np.argmin(rate * np.arange(len(after)) + after)
    # END


course.check_reserve(reserve)

# %% [markdown]
# **3.** Make the printed column come back within 0.025. The authors did two things that the text
# does not say. One is a round number of gallons in place of 360. The other is a slip in the
# limits of the sum in Equation 3, which charges CE × (level − refill point) for earliness. Use
# the row CE = 0 to separate the two. Does either change the best policy?


# %%
def printed_cost(rate):
    # BLANK return None
    # WRONG return baselines.solve(make(example(rate, 400))).cost
    tour = example(rate, 400)
    cost = baselines.solve(make(tour)).cost
    for c in tour.customers:  # Their sum also ran over the levels under the refill point.
        under = np.maximum(c.capacity * c.refill_point - np.array(c.level.values), 0)
        cost -= c.visit_cost / (c.capacity * (1 - c.refill_point)) * (under @ c.level.probabilities)
    return cost
    # END


course.check_table_3(printed_cost)
