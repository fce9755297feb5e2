# %% [markdown]
# # 7. A study of your own
#
# Suppose that you have an idea for a better method, and a company has given you its delivery
# records to try it on. You want to end with a sentence such as "my method costs 3% less than the
# usual one", and you want that sentence to be true.
#
# Three kinds of chance stand in the way. The records are only a sample of what the customers do. A
# simulated cost is only a sample of what a policy does. And a trained policy is only a sample of
# what a learning method does. This lecture takes them in turn. We will
#
# - turn a log of deliveries into an instance;
# - compare two policies by simulation, with a paired confidence interval;
# - compare learning methods over several seeds, and enter a method of our own in a benchmark.

# %%
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import torch

import agents
import baselines
import irp_gym
from irp_course import course

# Torch's threads wait for one another, so they crawl if another program has one of the cores.
torch.set_num_threads(1)
folder = Path(tempfile.mkdtemp())  # Name a folder of your own here, to keep the results.

# %% [markdown]
# ## From a log to an instance
#
# Companies seldom record what a customer uses each day. They do record what they deliver. If every
# delivery fills the tank, then its size is exactly what was used since the delivery before.
#
# Suppose that a day's usage has the mean $\mu$ and the variance $\sigma^2$, and that the days are
# independent. The usage over $t$ days then has the mean $\mu t$ and the variance $\sigma^2 t$.
# Given $m$ deliveries, where the $k$-th brought $q_k$ after $t_k$ days, we estimate
#
# $$
# \hat\mu = \frac{\sum_k q_k}{\sum_k t_k} , \qquad
# \hat\sigma^2 = \frac{1}{m - 1} \sum_k \frac{(q_k - \hat\mu \, t_k)^2}{t_k} .
# $$
#
# For example, take deliveries of 440, 460 and 700 litres after 10, 10 and 20 days. The mean is
# $1600 / 40 = 40$ a day. The deliveries miss their expected sizes by 40, 60 and −100, so the
# variance is $(160 + 360 + 500) / 2 = 510$.
#
# A log needs a row for each delivery, with the date, the tank and the amount. We make one up, so
# that we know the truth. Each estimate comes with its *standard error*, which is the standard
# deviation of the estimate itself. You can put your own file in its place.

# %%
rng, lines = np.random.default_rng(0), ["date,tank,litres"]
truth = {"Bakery": (65, 50), "Dairy": (70, 60), "Clinic": (45, 35)}  # A day's mean and deviation.
for name, (mean, std) in truth.items():
    days = rng.integers(8, 16, 30)
    for day, used in zip(days.cumsum(), rng.normal(mean * days, std * days**0.5), strict=True):
        lines.append(f"{date(2024, 1, 1) + timedelta(int(day))},{name},{used:.0f}")
(folder / "log.csv").write_text("\n".join(lines))

fit = irp_gym.fit_log(folder / "log.csv")
for tank in fit.tanks:
    estimate = f"{tank.mean_usage:.1f} a day, with a standard error of {tank.mean_usage_error:.1f}"
    print(f"{tank.name}: {estimate}. The truth is {truth[tank.name][0]}.", *tank.flags)
fit.draw(plt.figure(figsize=(11, 3.2), layout="constrained"))
plt.show()

# %% [markdown]
# Always look at the plots before you go on. A tank that uses more in winter, or a delivery that is
# missing from the log, breaks our assumptions. `fit_log` raises a *flag* for the faults that it can
# detect, and would have printed it above.
#
# The log says nothing of the tanks' sizes or of the costs. A second table gives those, in visiting
# order. A tank's level at the next visit is its capacity minus the usage since the last fill, which
# we take to be normally distributed. On a grid of 50 litres, we then have a tour that we can solve
# like any other.

# %%
sizes = "name,capacity,visit_cost\nBakery,1000,25\nDairy,1500,60\nClinic,800,140\n"
(folder / "sizes.csv").write_text(sizes)
costs = {"tour_cost": 40, "stockout_cost": 200, "refill_point": 0.3}
tour = fit.instance(folder / "sizes.csv", unit=50, tanker_capacity=1800, **costs)
tour.save(folder / "tour.json")
env = irp_gym.make(tour)
print(f"The optimal cost is {baselines.solve(env).cost:.2f}")

# %% [markdown]
# That optimum is exact for the fitted model. The model itself is only an estimate, so a careful
# study also tries means that are a standard error higher and lower.
#
# ## Comparing two policies
#
# On a large problem there is no exact cost, and we must simulate. If $N$ episodes have the mean
# cost $\bar X$ and the standard deviation $s$, then a *95% confidence interval* for the expected
# cost is
#
# $$
# \bar X \pm t \, \frac{s}{\sqrt N} .
# $$
#
# The factor $t$ comes from Student's distribution with $N - 1$ degrees of freedom. It is 3.18 for
# four episodes, 2.26 for ten, and 1.96 for very many. Intervals that are made in this way contain
# the true cost in about 95 studies out of 100.
#
# Usually we care about the *difference* between two policies' costs $X$ and $Y$. Its variance is
#
# $$
# \operatorname{Var}(X - Y) = \operatorname{Var}(X) + \operatorname{Var}(Y)
# - 2 \operatorname{Cov}(X, Y) .
# $$
#
# If the policies are simulated independently, the last term is 0. But we can let both meet the very
# same tank levels, which is called using *common random numbers*. An episode that is dear for one
# policy is then dear for the other, the covariance is large, and most of the variance cancels. To
# use this, take the difference in each pair of episodes, and make the interval from those
# differences. It is called a *paired interval*.
#
# ### A case by hand
#
# | Episode | 1 | 2 | 3 | 4 | Mean | Standard deviation |
# | --- | ---: | ---: | ---: | ---: | ---: | ---: |
# | First policy | 110 | 305 | 212 | 409 | 259 | 127.8 |
# | Second policy | 100 | 300 | 200 | 400 | 250 | 129.1 |
# | Difference | 10 | 5 | 12 | 9 | 9 | 2.94 |
#
# Each policy's own interval reaches about 200 to either side of its mean. The two overlap almost
# entirely, and seem to tell us nothing. Yet the second policy wins every time. The paired interval
# is $9 \pm 3.18 \times 2.94 / 2$, which runs from 4.3 to 13.7 and is well clear of 0.
#
# In irp-gym a seed fixes the levels whatever the policy does, so two simulations with one seed are
# paired. Here are the naive rule, which is fill-all, and the optimal policy on our tour.

# %%
naive = baselines.simulate("naive", env, episodes=1000, seed=0)
best = baselines.simulate("optimal", env, episodes=1000, seed=0)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.scatter(best.samples, naive.samples, s=6, alpha=0.5)
left.axline((0, 0), slope=1, color="grey", ls="--", label="equal costs")
left.set(xlabel="optimal policy's cost", ylabel="naive rule's cost", title="1,000 paired episodes")
left.legend()
unpaired = naive.samples - rng.permutation(best.samples)
bins = np.linspace(unpaired.min(), unpaired.max(), 50)
right.hist(unpaired, bins, alpha=0.6, label="pairs shuffled")
right.hist(naive.samples - best.samples, bins, alpha=0.6, label="paired")
right.set(xlabel="naive minus optimal", ylabel="episodes", title="Their differences")
right.legend()
plt.show()

# %% [markdown]
# ## Comparing two methods
#
# A learning method gives a different policy each time it runs, because its first weights and its
# exploration are random. More test episodes do nothing about that. We must train several times,
# with different *seeds*, and treat each run as one observation.
#
# The results of such runs are seldom bell-shaped. Often most runs do well, and one gets stuck in
# a trap like that of lecture 4. Student's interval can then be badly wrong. It is safer to report
# the *median* run, for which there is an interval that assumes nothing about the shape.
#
# Each run falls below the method's true median with probability 1/2. The range from the best of $k$
# runs to the worst misses the median only if all of them fall on the same side. So
#
# $$
# \Pr(\text{the range contains the median}) = 1 - 2 \cdot \left( \tfrac12 \right)^k .
# $$
#
# That is 75% for three seeds, 94% for five and 97% for six. So **a 95% interval needs at least six
# seeds**. With more seeds, the interval can end further in. With ten, for instance, it runs from
# the second best run to the second worst.
#
# Three more habits keep a comparison honest.
#
# - Fix the methods, the budget and the seeds *before* you see any result, and report every run.
# - Judge the final policy. The best one that was seen along the way has been picked for its luck.
# - Give every method the same budget, and tune on other instances than those that you report.
#
# ## The benchmark
#
# `agents.benchmark` runs methods on instances with several seeds, and keeps to these habits. A
# method of your own is a function in a Python file, and is named as `"file:function"`. The
# benchmark passes it the arguments that it asks for by name.
#
# One of those arguments is `track`. Call it on your policy before you start to train. The benchmark
# then counts your steps, evaluates the policy now and then for a learning curve, and stops the
# training when the budget is spent. A search that has no policy at the start can call `track` on
# each new best one. Our method is PPO with the two remedies of lecture 4. The cell makes 24 runs,
# and takes a minute or two.

# %%
(folder / "mine.py").write_text("""
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import agents


def ppo(env, instance, seed, track):
    copies = agents.NativeVecEnv(instance, 256, timing_cost=False)
    scaled = VecNormalize(copies, norm_obs=False, gamma=1)
    settings = {"n_steps": 6, "batch_size": 512, "n_epochs": 3, "learning_rate": 0.003}
    model = PPO("MlpPolicy", scaled, gamma=1, ent_coef=0.05, seed=seed, **settings)
    return track(model).learn(10**9)  # The benchmark stops it at the budget.
""")
sys.path.insert(0, str(folder))  # So that Python finds the file.

methods = ["naive", "q-learning", "mine:ppo", "afterstate"]
study = {"out": folder / "study", "seeds": 6, "steps": course.budget(100_000), "workers": 1}
results = agents.benchmark(methods, [folder / "tour.json"], **study)

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
for row, method in enumerate(methods):
    gaps = [100 * result.gap for result in results if result.method == method]
    axes.scatter(gaps, row + np.linspace(-0.2, 0.2, len(gaps)), s=15, color="C0")
    print(f"{method:11} median {np.median(gaps):6.2f}%, from {min(gaps):.2f} to {max(gaps):.2f}")
axes.set_xscale("symlog", linthresh=0.1)
axes.set_yticks(range(len(methods)), methods)
axes.set(xlabel="exact gap in percent, with a dot for each seed", xlim=(-0.01, None))
axes.set(title="Four methods with the same budget")
plt.show()

# %% [markdown]
# Each gap here is exact, so all the spread comes from the training. The file `study/report.html` in
# your `folder` has the same results with their intervals, learning curves and regret maps. It also
# lists what each method was told. That matters here, because the `afterstate` agent is given the
# formula for the costs, while the others must learn it. It would also be told each level afterwards
# if the driver had no gauge.
#
# ## Exercises
#
# ### Exercise 1
#
# Write a 95% interval for the expected cost of the first policy minus that of the second. `first`
# and `second` are arrays with the costs of the same 1,000 episodes. Return the lower end and the
# upper end. Use the formula above. (If you know the bootstrap, which resamples the data, you may
# use that instead.)
#
# How much wider would the interval be if you treated the two samples as independent? How many more
# episodes would you then need for the same precision?


# %%
def interval(first, second):
    # BLANK return None
    # WRONG return (first - second).mean() + np.array([-2, 2]) * first.std() / 20
    differences = first - second
    margin = 1.96 * differences.std(ddof=1) / np.sqrt(len(differences))
    return differences.mean() - margin, differences.mean() + margin
    # END


course.check_interval(interval, naive, best)

# %% [markdown] tags=["solution"]
# **Solution.** We take the differences first, and then treat them as one sample. For independent
# samples, the standard deviation of a difference would be
# `np.sqrt(naive.samples.var() + best.samples.var())`. That is about three times the standard
# deviation of the paired differences, so the interval would be three times as wide. The width falls
# with the square root of the number of episodes, so you would need about ten times as many.

# %% [markdown]
# ### Exercise 2
#
# Write an agent: a function that takes an environment and a seed, and returns a policy. Its gap
# must be under 2% on each of three seeds. It may take steps in the `env` that it is given, or call
# `baselines.simulate(policy, env, episodes=..., seed=...)`. It must not read the probabilities, or
# call `solve` or `evaluate`. The check also runs it on a copy of the tour with other visit costs,
# to see that it really learns. So it trains four times, which may take half a minute.
#
# The tanker holds 36 grid steps, and the largest action is 30. So the load is
# `round(observation[0] * 36)`, and the number of stops done is `round(observation[2] * 3)`.
#
# One way is to search among the policies that follow the reserve rule of lecture 2. Which stop's
# reserve should you settle first? How can a few hundred episodes be enough to tell two nearly equal
# candidates apart?


# %%
def trainer(env, seed):
    # BLANK return None
    # WRONG return baselines.solve(env).policy
    def keeping(reserves):
        def policy(observation):
            load, stop = round(observation[0] * 36), round(observation[2] * 3)
            return min(max(load - reserves[stop], 0), 30)

        return policy

    def cost(reserves):
        return baselines.simulate(keeping(reserves), env, episodes=300, seed=seed).cost

    second = min(range(37), key=lambda reserve: cost([0, reserve, 0]))
    first = min(range(37), key=lambda reserve: cost([reserve, second, 0]))
    return keeping([first, second, 0])
    # END


course.check_trainer(trainer, env)

# %% [markdown] tags=["solution"]
# **Solution.** The last stop needs no reserve. The best reserve at the second stop does not depend
# on the first one's, so we settle it first and work backwards, as in dynamic programming. Every
# candidate is simulated with the same seed. The comparisons are therefore paired, and 300 episodes
# are enough. With a new seed for each candidate, the search would mostly pick the luckiest one.

# %% [markdown]
# ### A project
#
# Save your `trainer` in a file, and enter it in the benchmark. Then make it work on any tour: the
# tanker's size in grid steps is `env.unwrapped.model.full`, and the number of stops is
# `len(env.unwrapped.model.stops)`. Run it on the suite `tours-v1`, which has nine tours of up to
# 100 stops, by giving `["tours-v1"]` as the benchmark's instances. Set a budget in `steps`, and
# call `track` on your best policy so far, or the long tours will take hours. Where does it stop
# working, and what do the regret maps say about why?

# %% [markdown] tags=["solution"]
# **What to expect.** The search simulates every reserve at every stop, and each episode passes all
# the stops. So its work grows with the size of the tanker times the square of the number of stops,
# and it runs out of budget on the long tours. On the tours with dump sites the reserve rule need
# not be optimal, as lecture 3 showed, so some regret can remain however long it searches. With
# pump-back the actions have another meaning, and a rule that never takes product back misses that
# saving.

# %% [markdown]
# ## Summary
#
# - A log of deliveries that fill the tank gives the mean and the variance of daily usage.
# - Compare policies on common random numbers, and make the interval from the paired differences.
# - Compare methods over at least six seeds, with the same budget. Report every run's final policy.
#
# ## Further reading
#
# - A. M. Law, *Simulation Modeling and Analysis*. Its chapters on comparing systems and on reducing
#   variance cover paired intervals and common random numbers.
# - R. Agarwal, M. Schwarzer, P. S. Castro, A. Courville and M. G. Bellemare, "Deep Reinforcement
#   Learning at the Edge of the Statistical Precipice", arXiv:2108.13264, 2021. It shows how often
#   results from a few seeds mislead.
# - The manual has pages on [your own data](manual/your-data.md) and on [the
#   benchmark](manual/benchmark.md).
