# %% [markdown]
# # 7. A study of your own
#
# **Aims.** By the end you can
# - turn a delivery log into an instance;
# - enter your own method in a benchmark;
# - report a comparison that others can trust.

# %%
import tempfile
from datetime import date, timedelta
from pathlib import Path

import course
import matplotlib.pyplot as plt
import numpy as np

import agents
import baselines
import irp_gym

folder = Path(tempfile.mkdtemp())  # Use a folder of your own to keep the results.

# %% [markdown]
# ## Your data
#
# A log needs a row for each delivery that filled a tank, with the date, the tank and the amount.
# We make one up here, so that we know the truth. Put your own file in its place.

# %%
rng, lines = np.random.default_rng(0), ["date,tank,litres"]
truth = {"Bakery": (65, 50), "Dairy": (70, 60), "Clinic": (45, 35)}
for name, (mean, std) in truth.items():
    gaps = rng.integers(8, 16, 30)
    for day, used in zip(gaps.cumsum(), rng.normal(mean * gaps, std * gaps**0.5), strict=True):
        lines.append(f"{date(2024, 1, 1) + timedelta(int(day))},{name},{used:.0f}")
(folder / "log.csv").write_text("\n".join(lines))

fit = irp_gym.fit_log(folder / "log.csv")
for tank in fit.tanks:
    print(f"{tank.name}: {tank.mean_usage:.1f} ± {tank.mean_usage_error:.1f} a day", *tank.flags)
fit.draw(plt.figure(figsize=(11, 3), layout="constrained"))
plt.show()

# %% [markdown]
# Look at the plots and the flags before you go on: a seasonal tank does not fit this model. The
# log says nothing of sizes and costs, so a second table gives those, in visiting order.

# %%
sizes = "name,capacity,visit_cost\nBakery,1000,25\nDairy,1500,60\nClinic,800,140\n"
(folder / "sizes.csv").write_text(sizes)
costs = {"tour_cost": 40, "stockout_cost": 200, "refill_point": 0.3}
tour = fit.instance(folder / "sizes.csv", unit=50, tanker_capacity=1800, **costs)
tour.save(folder / "tour.json")
env = irp_gym.make(tour)
print(baselines.solve(env).table())

# %% [markdown]
# ## A benchmark
#
# Fix the methods, the budget and the seeds *before* you look. Report every seed, and the final
# policy, not the best one seen on the way. The folder gets a page with intervals and regret maps.

# %%
methods = ["naive", "q-learning", "afterstate"]
results = agents.benchmark(
    methods, [folder / "tour.json"], out=folder / "study", steps=course.budget(300_000), workers=1
)
figure, axes = plt.subplots(figsize=(6, 2.5))
axes.scatter([100 * run.gap for run in results], [run.method for run in results], alpha=0.5)
axes.set_xscale("symlog", linthresh=0.1)
axes.set(xlabel="exact gap in percent, a dot for each seed", xlim=(-0.01, None))
plt.show()
print("Open", folder / "study" / "report.html")

# %% [markdown]
# ## Exercises
#
# **1.** Where there is no exact answer, you must simulate. With the same seed, two policies meet
# the same levels in each episode. Write a 95% interval for the mean of the first one's cost minus
# the second's. Then see how wide it would be if you treated the two samples as independent.

# %%
fill, best = (baselines.simulate(baselines.make_policy(n, env), env) for n in ("naive", "optimal"))


def interval(first, second):
    # BLANK return None
    # WRONG return (first - second).mean() + np.array([-2, 2]) * first.std() / 20
    change = first - second
    margin = 1.96 * change.std(ddof=1) / len(change) ** 0.5
    return change.mean() - margin, change.mean() + margin
    # END


course.check_interval(interval, fill, best)

# %% [markdown]
# **2.** Write an agent: a function that returns a policy with a gap under 2% on each of three
# seeds. It may step or simulate `env`, but not read the probabilities or call `solve` or
# `evaluate`. The tanker holds 36 steps, and the largest action is 30. One way is to search over
# reserves; exercise 1 shows how to compare candidates with few episodes.


# %%
def trainer(env, seed):
    # BLANK return None
    # WRONG return lambda observation: 30
    def keeping(reserves):
        return lambda seen: min(max(round(seen[0] * 36) - reserves[round(seen[2] * 3)], 0), 30)

    def cost(reserves):
        return baselines.simulate(keeping(reserves), env, episodes=300, seed=seed).cost

    reserves = [0, 0, 0]
    for stop in (1, 0):
        reserves = min(([*reserves[:stop], r, *reserves[stop + 1 :]] for r in range(37)), key=cost)
    return keeping(reserves)
    # END


course.check_trainer(trainer, env)

# %% [markdown]
# Save `trainer` in a file `mine.py`, and `"mine:trainer"` is a method like any other. For a
# project, run it on the suite `tours-v1`. Where does it stop working, and what does the regret map
# say about why?
