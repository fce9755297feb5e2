# %% [markdown]
# # 1. The tour and its costs
#
# A tanker leaves the depot with 1,400 gallons and visits three customers. The driver learns each
# tank's level only on arrival. What is left with one customer cannot go to the next.
#
# **Aims.** By the end you can
# - name the four costs of Berman and Larson's model, and compute a stop's cost;
# - drive a Gymnasium environment by hand;
# - write a policy, and read its exact gap.

# %%
import course
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import baselines
import irp_gym

env = gym.make("irp_gym/TankerTour-v0", render_mode="rgb_array")
tour = env.unwrapped.instance

# %% [markdown]
# ## What a visit costs
#
# Each tank has an ideal *refill point*.
#
# - **Lateness.** Below that point the cost rises in a line, to the stockout cost at empty.
# - **Earliness.** Above it the visit came too soon, so this year will need more visits. Each
#   gallon above costs CE = visit cost / (capacity × (1 − refill point)).
# - **Shortfall.** A tank left short of full brings the next visit forward too, at CE a gallon.
# - **Return.** Product that comes home was carried for nothing.

# %%
figure, panels = plt.subplots(1, 3, figsize=(11, 3), sharey=True)
for axes, customer, stop in zip(panels, tour.customers, env.unwrapped.model.stops, strict=True):
    levels = np.arange(stop.capacity + 1) * tour.unit
    axes.plot(levels, stop.lateness + stop.earliness, label="lateness + earliness")
    axes.bar(levels, 300 * stop.level.pmf, 60, color="silver", label="chance of the level")
    axes.set(title=f"{customer.name}: CE = {stop.rate / tour.unit:.2f}", xlabel="level found")
panels[0].legend()
plt.show()

# %% [markdown]
# The customers are drawn in visiting order; the paper numbers them backwards. Note the second
# stop's CE.
#
# ## Drive it by hand
#
# Action `k` offers `100 k` gallons. The hose stops when the tank is full or the tanker is empty.
# Change the offers below. Which costs move, and which never do?

# %%
observation, _ = env.reset(seed=3)
for offer in (8, 12, 10):
    observation, reward, terminated, truncated, info = env.step(offer)
    paid = {kind: round(cost, 2) for kind, cost in info["costs"].items() if cost}
    print(f"found {info['level']:.0f}, left {info['delivered']:.0f}, paid {paid}")
plt.imshow(env.render())
plt.axis("off")
plt.show()

# %% [markdown]
# ## From one tour to all of them
#
# A *policy* turns an observation, `[load / 1400, level / capacity, stops done / 3]`, into an
# action. Simulation estimates its mean cost. Here we can also compute that mean exactly.


# %%
def fill_all(observation):
    return 12


print(baselines.simulate(fill_all, env, episodes=1000))
report = baselines.evaluate(fill_all, env)
print(*report.tables(), sep="\n\n")

# %% [markdown]
# No action changes lateness or earliness, so the *gap* leaves them out: it is the excess cost as
# a share of the optimum's avoidable cost.
#
# ## Exercises
#
# **1.** The second stop has a 1,200-gallon tank, a refill point of 0.3, a visit cost of 252 and a
# stockout cost of 280. Write the cost of a visit there, from the level found and the amount
# delivered, in gallons.


# %%
def stop_cost(level, delivered):
    # BLANK return None
    # WRONG return 0.3 * (1200 - level - delivered)
    lateness = 280 * max(360 - level, 0) / 360
    return lateness + 0.3 * (max(level - 360, 0) + 1200 - level - delivered)
    # END


course.check_stop_cost(stop_cost)

# %% [markdown]
# **2.** Write a policy with a gap under 1%. At the first stop, compare what one more gallon saves
# there with what it is likely to save at the second.


# %%
def my_policy(observation):
    # BLANK return None
    # WRONG return 4
    return 2 if observation[2] == 0 else 12
    # END


course.check_policy(my_policy, env, 0.01)

# %% [markdown]
# **3.** `scarce-10` has ten stops and a tanker of 152 that is usually too small. Filling everyone
# has a gap of 98%. Find a rule, the same at every stop, with a gap under 5%. You may use each
# stop's CE and mean room, but not the solver.

# %%
scarce = irp_gym.make("scarce-10")
rates = np.array([stop.rate for stop in scarce.unwrapped.model.stops])
rooms = np.array([stop.capacity - stop.level.mean for stop in scarce.unwrapped.model.stops])


def scarce_policy(observation):
    load, stop = round(observation[0] * 152), round(observation[2] * 10)
    # BLANK return None
    # WRONG return round(rooms[stop])
    dearer = rates[stop + 1 :] > rates[stop]
    return int(np.clip(load - rooms[stop + 1 :][dearer].sum(), 0, 39))
    # END


course.check_policy(scarce_policy, scarce, 0.05)
