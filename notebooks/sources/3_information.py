# %% [markdown]
# # 3. What information is worth
#
# **Aims.** By the end you can
# - price a gauge, pump-back and remote monitoring as differences between exact optima;
# - explain how a dump site breaks convexity, and why a gauge then starts to pay;
# - order a tour's visits.

# %%
import course
import matplotlib.pyplot as plt
import numpy as np

import baselines
from irp_gym import DumpSite, ProbabilityTable, load_instance, make

variants = {"no gauge": {"gauge": False}, "gauge": {}, "pump-back": {"pump_back": True}}
for name in ("berman-larson-priority", "berman-larson-table4", "tour-dump-a"):
    costs = {v: baselines.solve(make(name, **options)).cost for v, options in variants.items()}
    print(f"{name:24}", *(f"{variant} {cost:8.3f} " for variant, cost in costs.items()))

# %% [markdown]
# ## Why a gauge alone saves nothing
#
# With a convex value function the driver gives all but a reserve, and the hose stops by itself at
# full. That is best at every level, so seeing the level changes nothing.
#
# A *dump site* is a customer off the route who takes what is left, for the price of a detour. The
# way home then costs the lesser of two curves, and the lesser of two convex curves has a ridge.

# %%
tour = load_instance("tour-dump-a")
plain = tour.replace(dump_sites=[])
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5))
for label, instance in {"straight home": plain, "with dump sites": tour}.items():
    best = baselines.solve(make(instance))
    loads = np.arange(len(best.values[-1]))
    left.plot(loads * 50, best.values[-1], marker=".", label=label)
    right.plot(loads * 50, best.model.stops[-1].rate * loads + best.values[-1], marker=".")
left.set(xlabel="load after the last stop", ylabel="cost of the way home")
right.set(xlabel="load kept at the last stop", title="CE × load kept + cost to come")
left.legend()
plt.show()

# %% [markdown]
# With a ridge the driver wants to end on one side of it or the other: nearly empty, or full
# enough to repay the detour. Which side can be reached depends on the room in the tank. Now the
# gauge has something to say.
#
# ## Knowing ahead
#
# Remote monitoring shows a level before the tanker leaves. It helps only the stops *before* that
# customer, which is why the first stop's is worth nothing.

# %%
worth = baselines.tour.monitoring_values(make("scarce-10"))
figure, axes = plt.subplots(figsize=(6, 3))
axes.scatter(worth.column("CE"), worth.column("saving"))
for stop, _, rate, saving in worth.rows:
    axes.annotate(f" {stop}", (rate, saving))
axes.set(xlabel="CE", ylabel="saving per tour", title="Monitoring one customer, by stop")
plt.show()

# %% [markdown]
# ## Exercises
#
# **1.** Design one dump site for `plain` that makes the gauge worth more than 0.5 a tour. Give it
# a capacity, a refill point, a visit cost, a detour cost and a level such as
# `ProbabilityTable(values=[0], probabilities=[1])`. Amounts are multiples of 50.

# %%
# BLANK site = None
# WRONG site = tour.dump_sites[0].replace(detour_cost=900)
empty = ProbabilityTable(values=[0], probabilities=[1])
site = DumpSite(capacity=300, refill_point=0, visit_cost=150, detour_cost=100, level=empty)
# END
course.check_dump_site(site, plain)

# %% [markdown]
# **2.** On `berman-larson`, pump-back saves nothing. Choose its three visit costs, in visiting
# order and none over 200, so that it saves more than 1. Think before you search: at which stop
# can pumping back happen at all, and what must be true of the stops on either side?

# %%
# BLANK visit_costs = None
# WRONG visit_costs = [0, 100, 200]
visit_costs = [200, 0, 200]
# END
course.check_pump_back(visit_costs)

# %% [markdown]
# **3.** Ignoring travel, one of the 3,628,800 orders of `scarce-10` is the best. Find it without
# solving any of them, as a list of the present positions from 0. In that order, what is the best
# policy, and what is monitoring worth?

# %%
scarce = load_instance("scarce-10")
# BLANK order = None
# WRONG order = sorted(range(10), key=lambda at: -scarce.customers[at].visit_cost)
rates = [c.visit_cost / (c.capacity * (1 - c.refill_point)) for c in scarce.customers]
order = sorted(range(10), key=lambda at: -rates[at])
# END
course.check_order(order, scarce)
