# %% [markdown]
# # 6. Fleets
#
# Now everything is open at once: whom to visit today, how much to leave, and by which routes.
#
# **Aims.** By the end you can
# - explain why a local search over quantities can fail;
# - say where exact methods end;
# - compare planners and agents, with and without an optimum to lean on.

# %%
import course
import matplotlib.pyplot as plt
import numpy as np
from gymnasium.wrappers import TimeLimit

import agents
import baselines
from irp_gym import FleetGenerator, TooLargeError, make

# %% [markdown]
# ## Two valleys
#
# Campbell and her co-authors have two customers, each with 7 in its tank, who use 0 or 10 a day.
# One vehicle brings 10. The obvious split is 5 and 5.

# %%
pair = baselines.solve(make("campbell-pair"))
costs = [180 + pair.stock_values[7 + left, 17 - left] - pair.cost for left in range(11)]
figure, axes = plt.subplots(figsize=(6, 3))
axes.plot(costs, marker="o")
axes.set(xlabel="amount left at customer 1", ylabel="cost above the optimum")
plt.show()

# %% [markdown]
# Any split from 3 to 7 covers today. The two ends also leave one customer a spare 4, so that a
# single trip tomorrow is more likely to do.
#
# ## The growth of the state space
#
# A state is every tank's level, so each new customer multiplies their number.

# %%
for customers in (2, 3, 4, 8):
    try:
        best = baselines.solve(make(FleetGenerator(customers=customers).draw(0)))
        print(f"{customers} customers: {best.values.size:,} states, cost {best.cost:.1f}")
    except TooLargeError as error:
        print(f"{customers} customers: {error}")

# %% [markdown]
# ## Planners against agents
#
# A planner is given the model. An agent is not. On a small fleet both get an exact gap.

# %%
env = make("fleet-two-vehicles")
agent = agents.train("fleet-two-vehicles", "afterstate", steps=course.budget(300_000))
for name, policy in {"naive rule": "naive", "approximate DP": "adp", "agent": agent}.items():
    print(f"{name:15} gap {baselines.evaluate(policy, env).gap:.2%}")

# %% [markdown]
# With 25 customers there is no optimum. We simulate each policy on the same usage, and give its
# difference from the naive rule with an interval. The rolling horizon reads no gauges.

# %%
large = TimeLimit(make("fleet-25"), 30)
names = ["naive", "d-day", "rolling-horizon", "adp"]
runs = {n: baselines.simulate(baselines.make_policy(n, large), large, episodes=6) for n in names}
changes = [runs[name] - runs["naive"] for name in names[1:]]
figure, axes = plt.subplots(figsize=(6, 2.5))
axes.barh(names[1:], [c.cost for c in changes], xerr=[c.interval[1] - c.cost for c in changes])
axes.set(xlabel="cost minus the naive rule's, with 95% intervals")
plt.show()

# %% [markdown]
# ## Exercises
#
# **1.** A search starts from some split, and steps to its cheaper neighbour for as long as one is
# strictly cheaper than where it stands. From which starts, 0 to 10, does it miss the optimum?

# %%
# BLANK starts = None
# WRONG starts = {0, 1, 2, 3}
starts = {0, 1, 2, 3, 4, 5}
# END
course.check_traps(starts, costs)

# %% [markdown]
# **2.** The solver takes up to four million states. How many customers is that, with 16 levels
# each? How many more would a computer a thousand times as large buy?

# %%
# BLANK most = None
# WRONG most = 6
most = int(np.log(4e6) / np.log(16))
# END
course.check_most_customers(most)

# %% [markdown]
# **3.** Write a policy for `fleet-two-vehicles` with a gap under 7%. The tanks hold 7, 8 and 5
# steps, and each uses up to 4 a day. Running short costs little at the first, and much at the
# others. An action is the steps for each customer; what does not fit is cut. The naive rule (11%)
# fills each tank below half. When is a trip worth starting, and who should then join it?

# %%
sizes = np.array([7, 8, 5])


def fleet_policy(observation):
    levels = np.rint(observation * sizes).astype(int)
    # BLANK return None
    # WRONG return sizes - levels
    going_out = (levels < (2, 3, 2)).any()
    return (sizes - levels) * (levels < (3, 4, 3)) * going_out
    # END


course.check_policy(fleet_policy, env, 0.07)
