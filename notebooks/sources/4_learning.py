# %% [markdown]
# # 4. Learning
#
# Dynamic programming was handed the probability of every level, and the formula for every cost. A
# new driver has neither. The driver makes offers, sees what they cost, and slowly gets better.
#
# *Reinforcement learning* does the same by computer. The learner, which is called an *agent*, may
# only reset the environment and take steps in it. On most problems nobody knows how close such an
# agent comes to the optimum. Here we do know, so we can watch it learn and see where it still goes
# wrong. In this lecture we will
#
# - derive Q-learning from the Bellman equation, and see why it must explore;
# - see where the policy gradient comes from, and how the algorithms REINFORCE and PPO use it;
# - find out why plain PPO does badly on the tour, and mend that;
# - read a map of where a policy loses.

# %%
import matplotlib.pyplot as plt
import numpy as np
import torch
from scipy.special import softmax
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import agents
import baselines
from irp_course import course
from irp_gym import TourInstance, make

torch.set_num_threads(1)  # Networks as small as ours run fastest on one core.
env = make("berman-larson-priority")  # The three-stop tour of lecture 1.

# %% [markdown]
# ## Q-learning
#
# Write $s$ for a state, $a$ for an action, $c$ for the cost of the step and $s'$ for the next
# state. Our agent has a gauge, so a state is the stop, the load and the level, as in lecture 1. The
# *action value* $Q^*(s, a)$ is the expected cost of taking the action $a$ in the state $s$, and
# acting optimally ever after. The optimal action is the one with the least action value, so the
# Bellman equation can be written as
#
# $$
# Q^*(s, a) = \mathbb{E} \Big[ \, c + \min_{a'} Q^*(s', a') \, \Big] .
# $$
#
# After the last stop nothing follows, and the second term is 0.
#
# In this form the expectation stands on the outside, and an expectation can be estimated by
# averaging samples. *Q-learning* keeps a table $Q$ with an entry for each state and action. After
# each step it moves one entry towards the sample that it has just seen:
#
# $$
# Q(s, a) \leftarrow Q(s, a) + \alpha \, \Big[ \,
# \underbrace{c + \min_{a'} Q(s', a')}_{\text{target}} - Q(s, a) \, \Big] .
# $$
#
# The *step size* $\alpha$ lies between 0 and 1. With $\alpha = 1/m$ at an entry's $m$-th update,
# the entry is just the mean of its targets. Early targets are built on poor entries, though, so it
# is better to let $\alpha$ fall a little more slowly, and so to forget them.
#
# ### Two episodes by hand
#
# Take the little tour, a table of zeros and $\alpha = 1/2$. We count only the avoidable cost. In
# both episodes the agent leaves 1 tonne at the farm, which costs 10. It then finds the clinic empty
# and delivers its last tonne, which leaves a shortfall that costs 30. To keep things short, suppose
# that this is the only offer that it considers at the clinic.
#
# | Episode | Step | Target | New entry |
# | ---: | --- | --- | --- |
# | 1 | farm | $10 + 0 = 10$ | $0 + (10 - 0) / 2 = 5$ |
# | 1 | empty clinic | $30$ | $0 + (30 - 0) / 2 = 15$ |
# | 2 | farm | $10 + 15 = 25$ | $5 + (25 - 5) / 2 = 15$ |
# | 2 | empty clinic | $30$ | $15 + (30 - 15) / 2 = 22.5$ |
#
# The clinic's cost reaches the farm's entry only in the second episode. Knowledge travels backwards
# through the tour, as it does in backward induction. Later episodes will find other levels at the
# clinic, which have entries of their own. If the step size then falls, the farm's entry settles at
# its true value of 19.5.
#
# ### Exploration
#
# Suppose that the agent's first tries of leaving 1 tonne were as unlucky as these. That action
# would look dear. An agent that always took the action with the least entry would never try it
# again, and so would never find out that it is the best.
#
# The agent must therefore *explore*. The simplest way is the *ε-greedy* rule: take a random action
# with probability ε, and otherwise the best one in the table. The target uses the best next action
# whichever one is really taken, so exploring does not bias the table. If every action is tried in
# every state again and again, and the step size falls suitably, the table converges to $Q^*$.
#
# You will write the target in exercise 1. Here is irp-gym's own Q-learning at work.
# (`course.budget` returns its argument, except when these notebooks are tested or marked.)

# %%
tabular = agents.train("berman-larson-priority", "q-learning", steps=course.budget(400_000))
print(f"The gap of Q-learning is {baselines.evaluate(tabular, env).gap:.2%}")

# %% [markdown]
# ## Policy gradients
#
# A table learns each state separately, so it needs many visits to every one. For a large problem we
# want a *neural network*: a flexible function with many adjustable weights $\theta$, which gives
# similar outputs for similar states.
#
# One way is to let the network *be* the policy. It gives each action a probability
# $\pi_\theta(a \mid s)$, and the agent explores by drawing its actions from these. We then lower
# the expected cost $J(\theta)$ by *gradient descent*, which takes many small steps against the
# gradient $\nabla J(\theta)$.
#
# How can the agent know that gradient? Suppose first that there is only one decision, and that the
# action $a$ has the expected cost $q(a)$. Since $\nabla \pi = \pi \, \nabla \log \pi$,
#
# $$
# \nabla J = \nabla \sum_a \pi_\theta(a) \, q(a)
# = \sum_a \pi_\theta(a) \, q(a) \, \nabla \log \pi_\theta(a) .
# $$
#
# The right side is an expectation over the agent's own actions, so it can be estimated by trying
# them. With several decisions there is one such term for each step. That is the *policy gradient
# theorem*:
#
# $$
# \nabla J(\theta) = \mathbb{E} \left[ \sum_t \big( G_t - b(s_t) \big) \,
# \nabla \log \pi_\theta(a_t \mid s_t) \right] ,
# $$
#
# where $G_t$ is the cost from step $t$ to the end of the episode.
#
# The *baseline* $b$ may be any function of the state. It does not change the expectation, because
# the probabilities always add up to 1, so their gradients add up to 0. But a good one lowers the
# noise. Usually it is a second network, the *critic*, which learns the mean of $G_t$. The
# difference $A_t = b(s_t) - G_t$ is called the *advantage*. It is positive if things went better
# than usual. A step down the gradient makes actions with a positive advantage more likely.
#
# For a case by hand, let the driver on the little tour leave 1 tonne at the farm with the
# probability $p = 1 / (1 + \exp(-\theta))$, and otherwise 2. These choices cost 19.5 and 22.5, so
#
# $$
# J = 19.5 \, p + 22.5 \, (1 - p) , \qquad \frac{dJ}{d\theta} = -3 \, p \, (1 - p) .
# $$
#
# The theorem agrees. The slopes of $\log p$ and $\log(1 - p)$ are $1 - p$ and $-p$, so it gives
# $19.5 \, p \, (1 - p) - 22.5 \, (1 - p) \, p$. At $p = 0.5$ the slope is $-0.75$. At $p = 0.01$ it
# is only $-0.03$. An action that is seldom tried gives almost no gradient, even if it is the best
# one. This will matter in a moment.
#
# The algorithm *REINFORCE* uses the theorem as it stands. It plays one episode, works out the sum
# inside the expectation, and takes a small step against it. You will write it in exercises 3 and 4.
#
# ### PPO
#
# *Proximal policy optimisation* (PPO) is a widely used method of this kind. It collects a batch of
# steps, and then takes several gradient steps on that one batch. Let $\rho_t$ be the probability of
# the action $a_t$ under the new weights, divided by its probability when it was taken. PPO
# maximises the mean of
#
# $$
# \min \big( \, \rho_t A_t , \;\; \operatorname{clip}(\rho_t, \, 0.8, \, 1.2) \, A_t \, \big) .
# $$
#
# The function clip limits $\rho_t$ to the range from 0.8 to 1.2. It removes any gain from changing
# an action's probability by more than a fifth. That keeps the new policy near the one that
# collected the batch.
#
# The library Stable-Baselines3 has PPO, and we can use it as it is. `MlpPolicy` names its standard
# network. A callback records the exact gap of the network's most likely actions as it learns.

# %%
callback = agents.GapCallback(env, every=4096)
PPO("MlpPolicy", env, seed=0).learn(course.budget(20_000), callback)
for steps, report in dict(callback.history).items():
    print(f"after {steps:6,} steps the gap is {report.gap:.0%}")

# %% [markdown]
# ## Why plain PPO does badly here
#
# That is a poor result for a problem with three stops. Fill-all, which needs no learning, has a gap
# of 47%. Three things stand in PPO's way.
#
# 1. **The signal is buried in noise.** The optimal policy saves 11 a tour over fill-all. But the
#    cost of an episode has a standard deviation of about 170, and most of that is timing cost,
#    which no action affects.
# 2. **The costs are large.** The library's settings suit rewards of about 1. A critic that starts
#    near 0 takes many updates to reach values in the hundreds, and is a poor baseline until then.
# 3. **Fill-all is a trap.** Large offers are right at the second and third stops, and the network
#    quickly learns to make them everywhere. The small offer that is right at the first stop is then
#    seldom tried, and we have seen what that does to its gradient. Nor does a slightly smaller
#    offer show the way, since all offers above the room deliver the same.
#
# These are claims that we can test. Against the first two, we *clean the rewards*: we leave out the
# timing cost, and scale what remains. Against the third, we add an *entropy bonus*, which rewards
# the policy for keeping its probabilities spread out. We train with each remedy and with both, on
# three seeds each. To save time, 256 copies of the tour run at once. The settings say that a batch
# has 6 steps of each copy, that PPO goes through it 3 times in pieces of 512, and that late costs
# count as much as early ones. The cell takes a minute or two.


# %%
def trained_gap(clean, entropy_bonus, seed):
    copies = agents.NativeVecEnv("berman-larson-priority", 256, timing_cost=not clean)
    if clean:
        copies = VecNormalize(copies, norm_obs=False, gamma=1)  # This scales the rewards.
    settings = {"n_steps": 6, "batch_size": 512, "n_epochs": 3, "learning_rate": 0.003, "gamma": 1}
    model = PPO("MlpPolicy", copies, ent_coef=entropy_bonus, seed=seed, **settings)
    return baselines.evaluate(model.learn(course.budget(120_000)), env).gap


remedies = {
    "neither": (False, 0),
    "clean rewards": (True, 0),
    "entropy bonus": (False, 0.1),
    "both": (True, 0.1),
}
figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
for row, remedy in enumerate(remedies.values()):
    gaps = [100 * trained_gap(*remedy, seed) for seed in range(3)]
    axes.scatter(gaps, row + np.array([-0.15, 0, 0.15]), color="C0")
axes.axvline(100 * baselines.evaluate("fill-all", env).gap, color="grey", ls="--", label="fill-all")
axes.set_yticks(range(len(remedies)), list(remedies))
axes.set(xlabel="exact gap in percent, with a dot for each seed", title="What PPO needs")
axes.legend()
plt.show()

# %% [markdown]
# With neither remedy, PPO ends at fill-all or worse. The entropy bonus alone does no better, and
# clean rewards alone work only now and then. With both, it finds the optimum. A seed may end
# elsewhere on your machine, whose arithmetic rounds otherwise.
#
# Without the optimum, we could easily have missed this. An agent that is stuck at fill-all has a
# total cost within 4% of the best, and nothing in its rewards says that a better policy exists.
#
# `agents.train` runs PPO with these remedies, and with a network that is made for tours. Here it
# takes on the ten stops of `scarce-10`. The scale is logarithmic, to show the gap falling from over
# 100% to under 1%.

# %%
run = agents.train("scarce-10", "ppo", steps=course.budget(600_000))
figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
agents.draw_curve(axes, run.record.curve, marker=".")
axes.set(title="The learning curve of PPO on scarce-10")
plt.show()

# %% [markdown]
# ## Where a policy loses
#
# The gap says how much a policy loses, but not where. Write $V^*(s)$ for the least action value in
# the state $s$. A policy that takes the action $\pi(s)$ there loses $Q^*(s, \pi(s)) - V^*(s)$ by
# that one decision. If it reaches the state with the probability $d(s)$, the state's *regret* is
#
# $$
# \text{regret}(s) = d(s) \, \big[ \, Q^*(s, \pi(s)) - V^*(s) \, \big] ,
# \qquad \text{and} \qquad \sum_s \text{regret}(s) = J(\pi) - J^* .
# $$
#
# So the regrets account for the whole excess cost. On the little tour, fill-all loses
# $22.5 - 19.5 = 3$ at the farm, and nothing at the clinic.
#
# The first two panels below show the mean delivery of our agent and of the optimal policy, for each
# stop and load. The third shows the agent's regret. An odd action in a state that is hardly ever
# reached costs almost nothing.

# %%
scarce = make("scarce-10")
optimal = baselines.evaluate("optimal", scarce)


def show_regret(policy, name):
    report = baselines.evaluate(policy, scarce)
    figure = plt.figure(figsize=(11, 3.8), layout="constrained")
    baselines.draw_policies(figure, report.regret, optimal.regret, name)
    plt.show()
    print(f"The excess cost is {report.cost - report.optimal_cost:.3f}. The regret by stop is")
    print({stop: round(regret, 3) for stop, regret in report.regret.by("stop").items()})


show_regret(run, "Agent")

# %% [markdown]
# ## Exercises
#
# ### Exercise 1
#
# Write the target of Q-learning. `cost` is the cost of the step. `next_row` is an array with the
# next state's entries, one for each action. `terminated` is true if the step ended the episode.


# %%
def target(cost, next_row, terminated):
    # BLANK return None
    # WRONG return cost + next_row.min()
    return cost if terminated else cost + next_row.min()
    # END


course.check_q_target(target)

# %% [markdown] tags=["solution"]
# **Solution.** The table holds costs, so the best next action has the *least* entry. Books that
# work with rewards have a maximum here. After the last step there is no next action, so the target
# is the cost alone.

# %% [markdown]
# The next cell is the whole algorithm, and it runs once your target is written. It learns twice:
# from the avoidable cost, and from the whole cost. Both have the same optimal policy. Which one
# gets there sooner, and why?


# %%
def q_learning(kinds, episodes):
    """Learn from the costs of these kinds, and return the gap of the greedy policy."""
    rng, q, updates = np.random.default_rng(0), {}, {}

    def row(table, observation):
        return table.setdefault(observation.tobytes(), np.zeros(13))

    env.reset(seed=0)
    for _ in range(episodes):
        state, terminated = env.reset()[0], False
        while not terminated:
            explores = rng.random() < 0.3
            action = rng.integers(13) if explores else row(q, state).argmin()
            next_state, _, terminated, _, info = env.step(action)
            cost = sum(info["costs"][kind] for kind in kinds)
            row(updates, state)[action] += 1
            step_size = row(updates, state)[action] ** -0.8
            error = target(cost, row(q, next_state), terminated) - row(q, state)[action]
            row(q, state)[action] += step_size * error
            state = next_state
    return baselines.evaluate(lambda observation: row(q, observation).argmin(), env).gap


avoidable, timing = ["shortfall", "return"], ["lateness", "earliness"]
if target(0, np.zeros(1), True) is not None:
    for episodes in (course.budget(3_000), course.budget(10_000), course.budget(30_000)):
        gaps = q_learning(avoidable, episodes), q_learning(avoidable + timing, episodes)
        print(f"{episodes:6,} episodes: avoidable cost {gaps[0]:6.1%}, whole cost {gaps[1]:6.1%}")

# %% [markdown] tags=["solution"]
# **Answer.** The avoidable cost is the better teacher. With the whole cost, each target also holds
# the timing cost of the next stop, which depends on the level that happens to be found there. That
# is noise of the order of 100, while neighbouring actions differ by a few units. It averages out
# only slowly. The whole cost also lies further from the zeros with which the table starts.

# %% [markdown]
# ### Exercise 2
#
# The policy below follows the reserve rule on `scarce-10`, but two of its ten reserves are wrong.
# One is too large, and one is too small. Find them from the map, and mend them until the gap is
# under 0.5%. Do not ask the solver for its reserves.
#
# Compare the first two panels to see in which direction a reserve should move. Mend the worse fault
# first, and then look again with `show_regret(keeping(mended), "Mended")`. Your answer is the list
# of ten reserves. Why is the second fault so hard to see until the first is mended?


# %%
def keeping(reserves):
    """The policy that offers all of the load but the stop's reserve."""

    def policy(observation):
        load, stop = round(observation[0] * 152), round(observation[2] * 10)
        return int(np.clip(load - reserves[stop], 0, 39))

    return policy


flawed = [0, 141, 111, 70, 95, 38, 16, 5, 0, 0]  # For the stops 1 to 10.
show_regret(keeping(flawed), "Flawed")

# %%
# BLANK mended = None
# WRONG mended = [0, 141, 111, 70, 71, 38, 16, 5, 0, 0]
mended = [0, 141, 111, 70, 71, 38, 16, 25, 0, 0]
# END
course.check_reserves(mended, scarce, 0.005)

# %% [markdown] tags=["solution"]
# **Solution.** Nearly all the regret is at stop 5, where the policy delivers less than the optimal
# one. So that reserve is too large, and lowering it to about 71 removes the regret there. Stop 8
# then stands out. The policy delivers too much at low loads, so its reserve must rise, to about 25.
#
# Regret is a loss times the probability of meeting it. While stop 5 holds too much back, the tanker
# seldom reaches stop 8 with a low load, so the second fault seldom costs anything. The reverse
# cannot happen. Each loss is measured as if the later decisions were optimal, so a later fault
# never changes the regret of an earlier stop.

# %% [markdown]
# ### Exercise 3
#
# In this exercise and the next two, you build REINFORCE with a baseline. A table stands in for the
# network. It has a number $\theta_{s,a}$ for each state and action, which is called a *logit*, and
# the policy is the *softmax* of the state's row:
#
# $$
# \pi_\theta(a \mid s) = \frac{\exp \theta_{s,a}}{\sum_{a'} \exp \theta_{s,a'}} .
# $$
#
# First differentiate $\log \pi_\theta(a \mid s)$ by each logit of that row. Then write the sum in
# the policy gradient theorem, for one episode. The states are numbered, so `logits[s]` is a row and
# `baseline[s]` is a number. `episode` is a list with the state, the action and the cost of each
# step. In other problems than the tour, it may hold a state twice, so allow for that. Return an
# array of the same shape as `logits`. SciPy's `softmax` is imported for you.


# %%
def gradient(logits, baseline, episode):
    # BLANK return None
    # WRONG return np.zeros_like(logits)
    total, cost_to_go = np.zeros_like(logits), 0
    for state, action, cost in reversed(episode):
        cost_to_go += cost
        slope = -softmax(logits[state])
        slope[action] += 1
        total[state] += (cost_to_go - baseline[state]) * slope
    return total
    # END


course.check_policy_gradient(gradient)

# %% [markdown] tags=["solution"]
# **Solution.** We have $\log \pi(a \mid s) = \theta_{s,a} - \log \sum_{a'} \exp \theta_{s,a'}$. The
# second term has the slope $-\pi(a' \mid s)$ in each logit $\theta_{s,a'}$, and the first adds 1
# for the action that was taken. Going through the episode backwards gives each $G_t$ as a running
# sum.

# %% [markdown]
# A table learns slowly, so we try it on a smaller tour. The tanker holds 5, and each of the three
# tanks holds 3. The next cell builds it, with two helpers. `number_of` numbers the states.
# `play_episode` draws each action from the softmax, and notes its avoidable cost.
#
# Once your gradient is written, the cell measures how much it varies from episode to episode, with
# no baseline and with each state's mean cost to go. Why does the baseline help so much?

# %%
level = {"values": [0, 1, 2], "probabilities": [0.5, 0.25, 0.25]}
tank = {"capacity": 3, "refill_point": 0, "stockout_cost": 0, "level": level}
customers = [tank | {"visit_cost": cost} for cost in (30, 90, 60)]
small = make(TourInstance(tanker_capacity=5, tour_cost=10, customers=customers))
STATES, ACTIONS = 4 * 6 * 4, 4


def number_of(observation):
    load, level, stop = np.rint(observation * [5, 3, 3]).astype(int)
    return (stop * 6 + load) * 4 + level


def play_episode(env, logits, rng):
    (observation, _), episode, terminated = env.reset(), [], False
    while not terminated:
        state = number_of(observation)
        action = rng.choice(ACTIONS, p=softmax(logits[state]))
        observation, _, terminated, _, info = env.step(action)
        episode.append((state, action, info["costs"]["shortfall"] + info["costs"]["return"]))
    return episode


uniform, rng = np.zeros((STATES, ACTIONS)), np.random.default_rng(0)
small.reset(seed=0)
episodes = [play_episode(small, uniform, rng) for _ in range(2000)]
totals, visits = np.zeros(STATES), np.zeros(STATES)
for episode in episodes[:1000]:
    for step, (state, _, _) in enumerate(episode):
        totals[state] += sum(cost for _, _, cost in episode[step:])
        visits[state] += 1
if gradient(uniform, totals, episodes[0]) is not None:
    for name, baseline in {"no baseline": 0 * totals, "the mean": totals / visits.clip(1)}.items():
        gradients = np.array([gradient(uniform, baseline, each) for each in episodes[1000:]])
        print(f"With {name}, the variances add up to {gradients.var(axis=0).sum():,.0f}")

# %% [markdown] tags=["solution"]
# **Answer.** With no baseline every $G_t$ is positive, so every action that is tried is made less
# likely, good or bad. The good ones win only by being pushed down a little less. That is right on
# average, but the pushes are far larger than the differences that matter. The baseline takes away
# the part that all of a state's actions share.

# %% [markdown]
# ### Exercise 4
#
# The mean cost to go changes as the policy learns, so the baseline must be learned along with it.
# Given one episode, move the baseline of each state that was met towards the $G_t$ that followed
# it, by the share `step_size` of the difference. Return the new array. No state occurs twice.


# %%
def updated(baseline, episode, step_size):
    # BLANK return None
    # WRONG return baseline
    baseline, cost_to_go = baseline.copy(), 0
    for state, _, cost in reversed(episode):
        cost_to_go += cost
        baseline[state] += step_size * (cost_to_go - baseline[state])
    return baseline
    # END


course.check_baseline(updated)

# %% [markdown] tags=["solution"]
# **Solution.** This is the update of Q-learning, but its target is the whole cost that followed. So
# each entry is a running mean of the state's $G_t$, in which recent episodes count most.

# %% [markdown]
# ### Exercise 5
#
# Now write the whole algorithm. Start with logits and a baseline of zeros, and play 8,000 episodes.
# After each one, move the logits against your gradient, with a step size of 0.003. Then update the
# baseline, with a step size of 0.1.
#
# Return the policy that takes the most likely action, as a function of the observation. Fill-all
# has a gap of 40% here, and yours must be under 15% with each of three seeds. If it is far above
# fill-all's, look at the signs. The check judges only that policy. It also trains on a tour with
# other costs, and may take half a minute. Why do some seeds stop short of the optimum?


# %%
def reinforce(env, seed):
    # BLANK return None
    # WRONG return lambda observation: 3
    logits, baseline = np.zeros((STATES, ACTIONS)), np.zeros(STATES)
    rng = np.random.default_rng(seed)
    env.reset(seed=seed)
    for _ in range(8000):
        episode = play_episode(env, logits, rng)
        logits -= 0.003 * gradient(logits, baseline, episode)
        baseline = updated(baseline, episode, 0.1)
    return lambda observation: logits[number_of(observation)].argmax()
    # END


course.check_reinforce(reinforce, small)

# %% [markdown] tags=["solution"]
# **Solution.** The baseline is updated after the logits. So it does not depend on the episode that
# it is used for, and the gradient stays unbiased.
#
# Holding back at the first stop pays only once the later stops have learned to use the load. By
# then, the policy may have made that action so unlikely that it gives almost no gradient. That is
# the trap which we met with PPO, and an entropy bonus is the usual cure.

# %% [markdown]
# ## Summary
#
# - Q-learning replaces the expectation in the Bellman equation with samples. It must explore, or an
#   action that was unlucky at first is never tried again.
# - A policy gradient method makes actions with a positive advantage more likely. REINFORCE takes a
#   step for each episode. PPO takes several for each batch, and limits how far they move the
#   policy.
# - Noisy, large rewards and too little exploration leave plain PPO no better than fill-all. The
#   known optimum shows that, and the regret shows in which states a policy loses.
#
# ## Further reading
#
# - R. S. Sutton and A. G. Barto, *Reinforcement Learning: An Introduction*, second edition, 2018.
#   Chapter 6 has Q-learning, and chapter 13 has policy gradients.
# - J. Schulman, F. Wolski, P. Dhariwal, A. Radford and O. Klimov, "Proximal Policy Optimization
#   Algorithms", arXiv:1707.06347, 2017.
# - The manual describes [irp-gym's own agents](manual/agents.md), and has [recipes for other
#   libraries](manual/other-libraries.md).
