# %% [markdown]
# # 9. Critics and offline data
#
# A company is offered a new delivery policy. Before it lets that policy loose on real customers, it
# wants to know what it will cost. There is no simulator that the company trusts. All that it has is
# a record of past tours, which were driven under the old policy.
#
# This is the problem of *off-policy evaluation*. It is close to a problem that we have already met,
# since the critic inside PPO also estimates what a policy will cost. In most applications such
# estimates cannot be checked, because the true values are unknown. Here we can compute them. In
# this lecture we will
#
# - define the values of any policy, and compute them exactly;
# - measure how wrong a learned critic is;
# - estimate one policy's cost from another's episodes, by importance sampling;
# - combine the two ideas, and hold each estimator against the truth.

# %%
import matplotlib.pyplot as plt
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import agents
import baselines
from irp_course import course
from irp_gym import make

torch.set_num_threads(1)  # Networks as small as ours run fastest on one core.
env = make("scarce-5")  # A tour of five stops, whose tanker is usually too small.

# %% [markdown]
# ## The values of a policy
#
# Lecture 2 defined the value of a state under *optimal* decisions. Any other policy $\pi$ has
# values too. Let $V^\pi(s)$ be the expected cost from the state $s$ onwards, if $\pi$ makes all the
# decisions. Let $Q^\pi(s, a)$ be the same, except that the first action is $a$. If the policy takes
# the action $a$ with the probability $\pi(a \mid s)$, then
#
# $$
# Q^\pi(s, a) = \mathbb{E} \big[ \, c + V^\pi(s') \, \big] , \qquad
# V^\pi(s) = \sum_a \pi(a \mid s) \, Q^\pi(s, a) ,
# $$
#
# where $c$ is the cost of the step and $s'$ is the next state. This is the Bellman equation with
# the policy's own choice in place of the minimum. It can be solved backwards in the same way.
#
# Take the little tour of lecture 1, and a driver who tosses a coin at the farm to choose between
# leaving 1 tonne and leaving 2. At the clinic the driver delivers all that fits. We found that
# those two choices have the avoidable costs 19.5 and 22.5. These are the $Q^\pi$ at the farm, and
# their mean of 21 is $V^\pi$.
#
# `baselines.policy_values` gives these functions for any policy. Its figures include the timing
# cost, which is 37.5 on the little tour.


# %%
@baselines.stochastic  # The function returns the probabilities of the actions 0, 1 and 2.
def coin(observation):
    return [0, 0.5, 0.5] if observation[2] == 0 else [0, 0, 1]


little = make(course.little_tour())
values, farm = baselines.policy_values(coin, little), little.reset(seed=0)[0]
print("V =", values.cost_to_go(farm) - 37.5)
print("Q =", values.cost_to_go([farm] * 3, [0, 1, 2]) - 37.5)

# %% [markdown]
# ## How good is a critic?
#
# A *critic* is a learned estimate $\hat V$ of $V^\pi$. PPO trains its critic by regression on the
# costs that it observes, and logs the loss of that regression. But the loss says little about the
# critic, because observed costs are noisy. Even a perfect critic has a large loss.
#
# With the true values we can measure the critic itself. Not all states matter equally, so we weight
# each by its share $w(s)$ of the policy's visits. Two useful figures are the root mean square
# *error*, and the *bias*:
#
# $$
# \text{error} = \sqrt{ \sum_s w(s) \, \big( \hat V(s) - V^\pi(s) \big)^2 } , \qquad
# \text{bias} = \sum_s w(s) \, \big( \hat V(s) - V^\pi(s) \big) .
# $$
#
# A critic with a negative bias is too hopeful. We train PPO as in lecture 4, and let the callback
# record both figures. The policy keeps changing, so the true values are computed anew each time.

# %%
copies = agents.NativeVecEnv("scarce-5", 128, timing_cost=False)
scaled = VecNormalize(copies, norm_obs=False, gamma=1)
settings = {"n_steps": 10, "batch_size": 320, "n_epochs": 3, "learning_rate": 0.003, "gamma": 1}
model = PPO("MlpPolicy", scaled, ent_coef=0.05, seed=0, **settings)
callback = agents.GapCallback(env, every=6400, critic=True)
model.learn(course.budget(128_000), callback)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
steps, critics = zip(*callback.critic_history, strict=True)
left.plot(steps, [critic.error for critic in critics], marker=".", label="error")
left.plot(steps, [critic.bias for critic in critics], marker=".", label="bias")
left.axhline(0, color="grey", linewidth=0.5)
left.set(xlabel="steps", ylabel="cost", title="The critic against the true values")
left.legend()
steps, reports = zip(*callback.history, strict=True)
right.plot(steps, [100 * report.gap for report in reports], marker=".")
right.set(xlabel="steps", ylabel="exact gap, in percent", title="The policy", ylim=(0, None))
plt.show()

# %% [markdown]
# The untrained critic gives values near 0, so it starts far too hopeful. Its bias is gone within a
# few updates, since a network quickly learns the mean. Its error falls more slowly, because it must
# also learn how the states differ. The policy becomes good while the critic is still rough. That is
# possible because PPO uses its critic mainly as a baseline, where an error adds noise but does not
# turn the gradient round.
#
# ## Offline data
#
# Now put the simulator away. We have only a *dataset* of episodes, which were driven by a
# *behaviour policy* $\mu$. We want the expected cost of a different *target policy* $\pi$.
#
# The mean cost in the dataset estimates the cost of $\mu$, which is the wrong policy. But some of
# its episodes look like what $\pi$ would have done, and we can give those more weight. For each
# step $t$, define the *importance ratio*
#
# $$
# \rho_t = \frac{\pi(a_t \mid s_t)}{\mu(a_t \mid s_t)} .
# $$
#
# The probability of an episode is a product of the policy's probabilities and the environment's.
# The environment is the same under both policies, so its factors cancel. An episode of $n$ steps is
# therefore $\rho_1 \rho_2 \cdots \rho_n$ times as likely under $\pi$ as under $\mu$, and
#
# $$
# J(\pi) = \mathbb{E}_\mu \big[ \, \rho_1 \rho_2 \cdots \rho_n \, (c_1 + \dots + c_n) \, \big] .
# $$
#
# The mean of that quantity over the dataset is the *importance sampling* estimate. It is
# *unbiased*, which means that it is right on average over datasets. It needs two things. The
# behaviour policy's probabilities must have been recorded. And the behaviour policy must sometimes
# take every action that the target takes, since no weighting can tell us about an action that was
# never tried.
#
# ### A case by hand
#
# The coin-tossing driver has driven the little tour four times. Our target always leaves 1 tonne at
# the farm. So the ratio there is $1 / 0.5 = 2$ if the driver left 1, and 0 if the driver left 2. At
# the clinic the two policies agree, and the ratio is 1.
#
# | Episode | Left at the farm | Clinic's room | Avoidable cost | Weight | Weighted cost |
# | ---: | ---: | ---: | ---: | ---: | ---: |
# | 1 | 1 | 0 | 14 | 2 | 28 |
# | 2 | 2 | 1 | 30 | 0 | 0 |
# | 3 | 1 | 2 | 40 | 2 | 80 |
# | 4 | 2 | 0 | 0 | 0 | 0 |
#
# The estimate is $108 / 4 = 27$, where the truth is 19.5. Half of the data was thrown away, and the
# rest happened to be unlucky.
#
# This gets much worse on longer tours. If the policies agree on half of the steps, only one episode
# in $2^n$ keeps any weight, and that weight is $2^n$. The variance grows exponentially with the
# length of an episode.
#
# ### A larger experiment
#
# On `scarce-5`, let the target be the optimal policy. The behaviour policy follows it, except that
# it makes a random offer at 40% of the stops. We record 4,000 episodes, with the avoidable cost and
# the ratio of each step. We also note the true values, for use in the exercises. We then cut them
# into 40 datasets of 100 episodes, to see how much an estimate varies from one dataset to another.

# %%
best, rng = baselines.solve(env), np.random.default_rng(0)
episodes, stops, offers, epsilon = 4000, 5, env.action_space.n, 0.4
costs, ratios, true_v, true_q = np.zeros((4, episodes, stops))
timing = [stop.timing_cost for stop in best.model.stops]  # The solver's values include these.
truth = best.cost - sum(timing)

for episode in range(episodes):
    observation, _ = env.reset(seed=episode)
    for stop in range(stops):
        wanted = best.policy(observation)
        action = rng.integers(offers) if rng.random() < epsilon else wanted
        if action == wanted:  # Otherwise the target's probability is 0, and so is the ratio.
            ratios[episode, stop] = 1 / (1 - epsilon + epsilon / offers)
        value, action_value = best.cost_to_go(observation), best.cost_to_go(observation, action)
        observation, _, _, _, info = env.step(action)
        paid = info["costs"]
        costs[episode, stop] = paid["shortfall"] + paid["return"]
        unavoidable = paid["lateness"] + paid["earliness"] + sum(timing[stop + 1 :])
        true_v[episode, stop] = value - unavoidable
        true_q[episode, stop] = action_value - unavoidable


def compare(estimators):
    """Draw each estimator's results. Each comes as an array with an estimate for each episode."""
    _, axes = plt.subplots(figsize=(8, 1.3 + 0.5 * len(estimators)), layout="constrained")
    for row, (name, estimates) in enumerate(estimators.items()):
        means = np.reshape(estimates, (40, 100)).mean(axis=1)
        axes.scatter(means, row + np.linspace(-0.2, 0.2, 40), s=10, color="C0")
        error = np.sqrt(np.mean((means - truth) ** 2))
        print(f"{name:28} mean {means.mean():6.1f}, root mean square error {error:5.1f}")
    axes.axvline(truth, color="black", ls="--", label=f"the truth, {truth:.1f}")
    axes.set_yticks(range(len(estimators)), list(estimators))
    axes.invert_yaxis()
    axes.set(xlabel="estimated avoidable cost of the target policy, with a dot for each dataset")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1))
    plt.show()


estimators = {
    "no weights": costs.sum(axis=1),
    "importance sampling": ratios.prod(axis=1) * costs.sum(axis=1),
}
compare(estimators)

# %% [markdown]
# The plain mean is nearly three times the truth, since it measures the wrong policy. The estimates
# of importance sampling lie on both sides of the truth, but a single dataset can be off by half or
# more. Even their mean over all 40 datasets is about a tenth too high, by chance. Two ideas reduce
# this variance.
#
# ## Weighting each cost by its own past
#
# An action cannot change a cost that has already been paid. So the cost of step $t$ needs only the
# ratios up to that step. The later ones have a mean of 1, and add nothing but noise. This gives the
# *per-decision* estimate for one episode:
#
# $$
# \sum_{t=1}^{n} \rho_1 \rho_2 \cdots \rho_t \; c_t .
# $$
#
# An episode that leaves the target's path at the last stop now still tells us about the first four.
#
# ## Letting a critic help
#
# Suppose that we also have a critic for the target policy, with the estimates $\hat V$ and
# $\hat Q$. We could simply report its value for the first state. That has little variance, but it
# is as wrong as the critic is. The *doubly robust* estimate starts from the critic, and uses the
# data only to correct the critic's errors. It is computed backwards through the episode, from
# $E_{n+1} = 0$:
#
# $$
# E_t = \hat V(s_t) + \rho_t \, \big( \, c_t + E_{t+1} - \hat Q(s_t, a_t) \, \big) .
# $$
#
# The episode's estimate is $E_1$. To see why it is unbiased, average the critic's term over the
# action that the behaviour policy takes:
#
# $$
# \sum_a \mu(a \mid s) \, \frac{\pi(a \mid s)}{\mu(a \mid s)} \, \hat Q(s, a)
# = \sum_a \pi(a \mid s) \, \hat Q(s, a) = \hat V(s) .
# $$
#
# The last step holds if we define $\hat V$ from $\hat Q$ in this way. So the critic's two terms
# cancel on average, even if the critic is wrong. If it is good, the bracket is small, and the large
# ratios have little to multiply.
#
# Go back to the four episodes of the little tour, and treat each as one decision at the farm.
# Suppose that a critic values the target policy at 20. The two episodes with the ratio 0 now give
# 20, and not 0. The others give $20 + 2 \, (14 - 20) = 8$ and $20 + 2 \, (40 - 20) = 60$. The mean
# happens to be 27 again, but the four estimates range from 8 to 60, where they ranged from 0 to 80.
#
# ## Exercises
#
# ### Exercise 1
#
# Write the critic's error and its bias, and return them in that order. The three arrays have an
# entry for each state: the critic's value, the true value, and the expected number of visits. The
# visits need not add up to 1.
#
# Suppose that a critic is too high by 50 in every state. Would that harm a choice between actions
# that is based on it?


# %%
def critic_error(guessed, true, visits):
    # BLANK return None
    # WRONG return np.sqrt(np.mean((guessed - true) ** 2)), np.mean(guessed - true)
    weights, differences = visits / visits.sum(), guessed - true
    return np.sqrt(weights @ differences**2), weights @ differences
    # END


course.check_critic_error(critic_error)

# %% [markdown] tags=["solution"]
# **Solution.** The weights are the visits divided by their sum. A critic that is too high by 50
# everywhere has an error and a bias of 50. But it ranks the actions just as the true values do,
# since each action's next state is overpriced by the same amount. So it is useless as a forecast of
# the cost, and yet perfect for choosing. What harms a choice is the part of the error that varies
# between states, whose size is $\sqrt{\text{error}^2 - \text{bias}^2}$.

# %% [markdown]
# ### Exercise 2
#
# Write the per-decision estimate for one episode. `costs` and `ratios` are arrays with an entry for
# each step.


# %%
def per_decision(costs, ratios):
    # BLANK return None
    # WRONG return ratios @ costs
    return np.cumprod(ratios) @ costs
    # END


course.check_per_decision(per_decision)

# %% [markdown] tags=["solution"]
# **Solution.** `np.cumprod` gives the products $\rho_1 \cdots \rho_t$. It is not enough to weight
# each cost by its own step's ratio. The earlier actions decided the load with which the tanker
# arrived, so their ratios are needed to give the *states* the right probabilities.

# %% [markdown]
# ### Exercise 3
#
# Write the doubly robust estimate for one episode. For each step, `values` holds $\hat V(s_t)$ and
# `action_values` holds $\hat Q(s_t, a_t)$.


# %%
def doubly_robust(costs, ratios, values, action_values):
    # BLANK return None
    # WRONG return values[0] + ratios @ (costs - action_values)
    estimate = 0
    for t in reversed(range(len(costs))):
        estimate = values[t] + ratios[t] * (costs[t] + estimate - action_values[t])
    return estimate
    # END


course.check_doubly_robust(doubly_robust)

# %% [markdown]
# Once both functions are written, the next cell compares all the estimators. It tries two critics:
# the true values, and a poor critic whose values are all 30% too low. What does the poor critic
# cost us when it is used alone, and what when it is corrected? Why does some error remain even with
# the true values?

# %%
if None not in (per_decision(*np.ones((2, 1))), doubly_robust(*np.ones((4, 1)))):
    poor_v, poor_q = 0.7 * true_v, 0.7 * true_q
    more = {
        "per-decision": list(map(per_decision, costs, ratios)),
        "poor critic alone": poor_v[:, 0],
        "doubly robust, poor critic": list(map(doubly_robust, costs, ratios, poor_v, poor_q)),
        "doubly robust, true values": list(map(doubly_robust, costs, ratios, true_v, true_q)),
    }
    compare(estimators | more)

# %% [markdown] tags=["solution"]
# **Solution.** The loop is the recursion for $E_t$. Used alone, the poor critic is 30% too low on
# every dataset, and more data would not help. The correction removes that bias, and the result
# still varies less than importance sampling does without a critic.
#
# With the true values, the bracket has a mean of 0, but it is not 0 in each episode. It still holds
# the luck of the level that is found at the next stop, and the ratios magnify that luck. A critic
# can remove the noise that comes from the choice of actions, but not the noise of the environment.

# %% [markdown]
# ## Summary
#
# - Every policy has value functions, which obey a Bellman equation with no minimum in it.
# - A critic's training loss is mostly noise. Its error against the true values shows what it knows.
# - Importance sampling estimates one policy's cost from another's episodes. It is unbiased, but its
#   variance grows quickly with the length of an episode.
# - Per-decision weights and a critic both reduce that variance, and add no bias.
#
# ## Further reading
#
# - R. S. Sutton and A. G. Barto, *Reinforcement Learning: An Introduction*, second edition, 2018.
#   Chapter 5 covers importance sampling.
# - N. Jiang and L. Li, "Doubly Robust Off-policy Value Evaluation for Reinforcement Learning",
#   arXiv:1511.03722, 2016.
# - The command `irp collect` writes datasets like ours in the format of the library Minari, with
#   the true value of their policy.
# - The manual shows how to [get true values and datasets](manual/ground-truth.md), and learns a
#   policy from a dataset.
