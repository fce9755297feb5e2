# %% [markdown]
# # 4. Learning
#
# The solver was handed the probabilities. An agent gets only steps and rewards. Because we know
# the optimum, we can see exactly how far it has come, and where it still goes wrong.
#
# **Aims.** By the end you can
# - write Q-learning;
# - train PPO, and follow its exact gap;
# - read a regret map, and act on it.

# %%
import course
import matplotlib.pyplot as plt
import numpy as np
from stable_baselines3 import PPO

import agents
import baselines
from irp_gym import make

env = make("berman-larson-priority")

# %% [markdown]
# ## A table
#
# Q-learning keeps a number for each state and action: the cost to come. After each step it moves
# that entry towards a *target*, made from the cost just paid and the next state's entries.

# %%
tabular = agents.train("berman-larson-priority", "q-learning", steps=course.budget(400_000))
print(tabular.record.table())

# %% [markdown]
# ## A network
#
# A table needs every state to be visited many times. A network shares what it learns between
# states. Any Stable-Baselines3 model works as it is, and a callback follows its exact gap.

# %%
callback = agents.GapCallback(env, every=2048)
PPO("MlpPolicy", env, seed=0).learn(course.budget(20_000), callback)
print([f"{report.gap:.0%}" for _, report in callback.history])

# %% [markdown]
# Most of the reward is lateness and earliness, which is pure noise to the agent. `agents.train`
# removes it, scales the rest, and runs many copies of the tour at once. Here it takes on ten stops.

# %%
run = agents.train("scarce-10", "ppo", steps=course.budget(600_000))
figure, axes = plt.subplots(figsize=(7, 3))
agents.draw_curve(axes, run.record.curve, marker=".")
plt.show()

# %% [markdown]
# ## Where it loses
#
# A state's *regret* is how often the policy gets there, times what its action there costs beyond
# the best one. The regrets add up to its cost minus the optimum, so the map accounts for the whole
# gap. An odd action in a state that is never reached costs nothing.

# %%
scarce = run.make_env()
report, optimal = baselines.evaluate(run, scarce), baselines.evaluate("optimal", scarce)
baselines.draw_policies(
    plt.figure(figsize=(12, 3.5), layout="constrained"), report.regret, optimal.regret
)
plt.show()
print(f"Regret {report.regret.total:.4f}, excess cost {report.cost - report.optimal_cost:.4f}")

# %% [markdown]
# ## Exercises
#
# **1.** Write Q-learning's target. `next_row` holds the next state's entries, one for each action.
# Nothing is discounted.


# %%
def target(cost, next_row, terminated):
    # BLANK return None
    # WRONG return cost + next_row.min()
    return cost if terminated else cost + next_row.min()
    # END


course.check_q_target(target)

# %% [markdown]
# This loop uses it. Once it runs, try paying `-reward` in place of the avoidable cost. Why does
# it learn more slowly, although the best policy is the same?

# %%
if target(0, np.zeros(1), True) is not None:
    rng, q, tries = np.random.default_rng(0), {}, {}

    def row(table, observation):
        return table.setdefault(observation.tobytes(), np.zeros(13))

    for episode in range(course.budget(40_000)):
        (state, _), over = env.reset(seed=episode), False
        while not over:
            action = rng.integers(13) if rng.random() < 0.3 else row(q, state).argmin()
            after, reward, over, _, info = env.step(action)
            aim = target(info["costs"]["shortfall"] + info["costs"]["return"], row(q, after), over)
            row(tries, state)[action] += 1
            row(q, state)[action] += (aim - row(q, state)[action]) / row(tries, state)[
                action
            ] ** 0.8
            state = after
    print(f"Gap: {baselines.evaluate(lambda seen: row(q, seen).argmin(), env).gap:.2%}")

# %% [markdown]
# **2.** The policy below keeps a reserve at each stop. One reserve is too large and one too small.
# Read the map, and mend those two until the gap is under 0.5%. Do not ask the solver for its
# reserves. Why does a later stop with a wrong reserve not hide an earlier one?


# %%
def keeping(reserves):
    def policy(observation):
        load, stop = round(observation[0] * 152), round(observation[2] * 10)
        return int(np.clip(load - reserves[stop], 0, 39))

    return policy


flawed = [0, 141, 111, 70, 95, 38, 16, 5, 0, 0]
regret = baselines.evaluate(keeping(flawed), scarce).regret
baselines.draw_policies(
    plt.figure(figsize=(12, 3.5), layout="constrained"), regret, optimal.regret, "Flawed"
)
plt.show()

# %%
# BLANK mended = None
# WRONG mended = keeping([0, 141, 111, 70, 71, 38, 16, 5, 0, 0])
mended = keeping([0, 141, 111, 70, 71, 38, 16, 25, 0, 0])
# END
course.check_policy(mended, scarce, 0.005)
