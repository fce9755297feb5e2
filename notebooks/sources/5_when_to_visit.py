# %% [markdown]
# # 5. When to visit
#
# So far the visits were given. Now there is one tank, and each day's choice is to visit it or to
# wait. A visit costs 16.27. A stockout, with the emergency delivery that follows, costs 68.
#
# **Aims.** By the end you can
# - price a d-day rule by renewal theory, as Jaillet and his co-authors do;
# - say what a varying interval and a gauge are worth;
# - size the tanker for Gandhi's cyclic route.

# %%
import course
import matplotlib.pyplot as plt
import numpy as np

import baselines
from baselines.cyclic import CyclicCustomer, CyclicPlan
from baselines.refill import Renewal
from irp_gym import load_instance, make

tank = load_instance("jaillet").replace(days=365)  # It holds 1,000 and uses about 40 a day.

# %% [markdown]
# ## Every d days
#
# Without a gauge, the simplest rule visits on the d-th day after each fill. Each fill starts the
# story afresh, so the cost per day, β(d), is a cycle's mean cost over its mean length.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5))
intervals = np.arange(12, 31)
for std in (5, 15, 30):
    renewal = Renewal(tank.replace(usage={"mean": 40, "std": std}))
    left.plot(np.arange(1, 41), np.pad(renewal.stockout_probabilities, (0, 40))[:40])
    label = f"σ = {std}: d* = {renewal.best_interval}"
    right.plot(intervals, [renewal.daily_cost(d) for d in intervals], marker=".", label=label)
left.set(xlabel="day after a fill", ylabel="chance of the first stockout")
right.set(xlabel="d", ylabel="β(d)", ylim=(0.6, 1.6))
right.legend()
plt.show()

# %% [markdown]
# A day too early is cheap and a day too late is dear, so noisier usage shortens the best interval.
#
# ## What a gauge is worth
#
# The solver gives the best that can be done without a gauge, and with one.

# %%
for std in (5, 15, 30):
    noisy = tank.replace(usage={"mean": 40, "std": std})
    rule = baselines.evaluate("d-day", blind := make(noisy, gauge=False)).cost
    costs = [rule, baselines.solve(blind).cost, baselines.solve(make(noisy)).cost]
    print(
        "σ = {:2}: d-day rule {:.1f}, best without a gauge {:.1f}, with one {:.1f}".format(
            std, *costs
        )
    )

# %% [markdown]
# ## A cyclic route
#
# Gandhi visits several customers in every cycle. Each has a best level to fill to, and the one
# whose stock would fall to its safety level first sets the cycle's length for all.

# %%
fields = ("capacity", "safety_level", "overage_cost", "underage_cost", "mean_usage", "variance")
data = [
    (1000, 150, 15, 25, 330, 87025),
    (1200, 180, 12, 20, 410, 122500),
    (800, 120, 13, 22, 260, 50625),
]
customers = [CyclicCustomer(**dict(zip(fields, row, strict=True))) for row in data]
plan = CyclicPlan(customers)
figure, axes = plt.subplots(figsize=(7, 3))
for customer, level in zip(customers, plan.levels, strict=True):
    axes.plot(np.array([0, 1, 1, 2, 2, 3]) * plan.cycle_time, [level, customer.safety_level] * 3)
axes.set(xlabel="time", ylabel="mean level", title=f"A tanker of {plan.tanker_capacity:,.0f}")
plt.show()

# %% [markdown]
# ## Exercises
#
# **1.** Write β(d). `p[j - 1]` is the chance that the first stockout falls on day j after a fill.
# The visit comes on the morning of day d, so only stockouts before that day can happen.


# %%
def daily_cost(d, p, visit_cost, emergency_cost):
    # BLANK return None
    # WRONG return (visit_cost + p[: d - 1].sum() * (emergency_cost - visit_cost)) / d
    early = p[: d - 1]
    planned = 1 - early.sum()
    length = early @ np.arange(1, d) + planned * d
    return (early.sum() * emergency_cost + planned * visit_cost) / length
    # END


course.check_daily_cost(daily_cost, Renewal(tank))

# %% [markdown]
# **2.** `refill-small` has a gauge, a tank of 350 and 58 days. It uses 0, 10, 60 or 80 a day; a
# visit costs 25 and a stockout 116. Write a policy with a gap under 1%. Action 1 visits. A
# threshold on the level comes close: what does it get wrong on the last day?

# %%
small = make("refill-small")


def refill_policy(observation):
    level, days_left = round(observation[0] * 350), round(observation[1] * 58)
    # BLANK return None
    # WRONG return int(level < 150)
    return int(level < (60 if days_left == 1 else 80))
    # END


course.check_policy(refill_policy, small, 0.01)

# %% [markdown]
# **3.** A fourth customer joins the cycle. How large must the tanker be now? Use each customer's
# `best_level()`, but not `CyclicPlan`. Did the first three customers' deliveries grow or shrink?

# %%
everyone = [
    *customers,
    CyclicCustomer(**dict(zip(fields, (900, 135, 13, 18, 350, 90000), strict=True))),
]
# BLANK tanker = None
# WRONG tanker = plan.tanker_capacity + 350 * plan.cycle_time
cycle = min((c.best_level() - c.safety_level) / c.mean_usage for c in everyone)
tanker = cycle * sum(c.mean_usage for c in everyone)
# END
course.check_tanker(tanker, everyone)
