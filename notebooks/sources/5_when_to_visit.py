# %% [markdown]
# # 5. When to visit
#
# So far the visits were given, and the driver chose the amounts. Now we turn the question round. A
# propane company always fills a customer's tank when it comes, but it must decide *when* to come.
#
# Coming often wastes money on visits that deliver little. Coming seldom risks a *stockout*: the
# customer runs dry, calls the company, and gets an emergency delivery that costs far more than a
# planned one. Most tanks have no gauge that the company can read, so all that it knows is how many
# days have passed since the last fill. In this lecture we will
#
# - price the rule "visit every $d$ days", by the renewal-reward theorem;
# - compare that rule with the optimum, and find what a gauge is worth;
# - put several customers on one cyclic route, and size its tanker.

# %%
import matplotlib.pyplot as plt
import numpy as np

import baselines
from baselines.cyclic import CyclicCustomer, CyclicPlan
from baselines.refill import Renewal
from irp_course import course
from irp_gym import RefillInstance, load_instance, make

tank = load_instance("jaillet").replace(days=365)

# %% [markdown]
# ## One tank
#
# The model is that of Jaillet, Bard, Huang and Dror (2001). The tank has the capacity $C$, and
# starts full. Each morning the company takes one of two actions.
#
# - **Visit.** This costs $b$. The day ends with a full tank, and nothing can go wrong.
# - **Wait.** The customer uses a random amount $U$, which is independent from day to day. If that
#   is more than the tank holds, there is a stockout. The emergency delivery costs $S$, and the day
#   ends with a full tank.
#
# In their example, which is our `tank`, the capacity is 1,000 gallons. A day's usage has a mean of
# about 40, and a standard deviation σ of 10. A visit costs 16.27, and an emergency costs 68. A
# tankful lasts about 25 days, but a visit on day 25 would often be too late.
#
# ## The d-day rule
#
# The *d-day rule* visits on the $d$-th day after each fill, whether that fill was planned or not.
#
# Call the time from one fill to the next a *cycle*. Every cycle begins with a full tank, and the
# usage in it has nothing to do with earlier cycles. So the process starts afresh at each fill, and
# the cycles are independent copies of one another. Such a process is called a *renewal process*.
#
# Over a long time with $N$ cycles, the cost per day is the sum of their costs divided by the sum of
# their lengths. Divide both sums by $N$, and each becomes a mean of independent terms. By the law
# of large numbers, we get the *renewal-reward theorem*:
#
# $$
# \text{long-run cost per day} =
# \frac{\mathbb{E}[\text{cost of a cycle}]}{\mathbb{E}[\text{length of a cycle}]} .
# $$
#
# This is a ratio of two means. It is not the mean of each cycle's own cost per day, which would
# give a short cycle as much weight as a long one.
#
# To apply the theorem, let $D_j$ be the total usage in the first $j$ days after a fill. If nobody
# came, the first stockout would fall on day $j$ with the probability
#
# $$
# p_j = \Pr( D_{j-1} \le C < D_j ) .
# $$
#
# A cycle can end in two ways. It may end in a stockout on some day $j < d$, and then it costs $S$
# and lasts $j$ days. Otherwise it ends with the planned visit, and then it costs $b$ and lasts $d$
# days. Write $P_d = p_1 + \dots + p_{d-1}$ for the probability of the first way. The cost per day
# is
#
# $$
# \beta(d) = \frac{S \, P_d + b \, (1 - P_d)}{\sum_{j=1}^{d-1} j \, p_j + d \, (1 - P_d)} .
# $$
#
# The best interval $d^*$ is the one with the least $\beta(d)$.
#
# ### A case by hand
#
# A tank holds 2 tonnes. Each day it uses 1 or 2, with equal probability. A visit costs 10, and an
# emergency costs 25.
#
# The first day's usage always fits, so $p_1 = 0$. Two days' usage fits only if both days use 1,
# which has the probability 1/4. So $p_2 = 3/4$, and the remaining $p_3 = 1/4$. With $d = 1$ or
# $d = 2$ there is no risk. With $d = 3$, three cycles in four end in a stockout on day 2:
#
# $$
# \beta(1) = \frac{10}{1} = 10 , \qquad \beta(2) = \frac{10}{2} = 5 , \qquad
# \beta(3) = \frac{25 \cdot \tfrac34 + 10 \cdot \tfrac14}{2 \cdot \tfrac34 + 3 \cdot \tfrac14}
# = \frac{21.25}{2.25} = 9.44 .
# $$
#
# So $d^* = 2$. The class `Renewal` does these sums for any tank.

# %%
usage = {"values": [1, 2], "probabilities": [0.5, 0.5]}
tiny = Renewal(RefillInstance(days=30, capacity=2, visit_cost=10, emergency_cost=25, usage=usage))
print("p =", tiny.stockout_probabilities)
print("β =", [round(tiny.daily_cost(d), 2) for d in (1, 2, 3)])

# %% [markdown]
# Now for the propane tank. The figure shows $p_j$ and $\beta(d)$, for three sizes of the noise in a
# day's usage.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
intervals = np.arange(14, 29)
for std in (5, 10, 15):
    renewal = Renewal(tank.replace(usage={"mean": 40, "std": std}))
    chances = renewal.stockout_probabilities[:40]
    left.plot(np.arange(1, len(chances) + 1), chances, marker=".", label=f"σ = {std}")
    label = f"σ = {std}, so $d^*$ = {renewal.best_interval}"
    right.plot(intervals, [renewal.daily_cost(d) for d in intervals], marker=".", label=label)
left.set(xlabel="day $j$ after a fill", ylabel="$p_j$", title="When the first stockout falls")
right.set(xlabel="interval $d$, in days", ylabel="β(d)", ylim=(0.6, 1.8), title="The cost per day")
right.set_xticks(intervals[::2])
left.legend()
right.legend()
plt.show()

# %% [markdown]
# The curves on the right are lopsided. To the left of $d^*$ they follow $b / d$, which falls
# gently. To the right, the risk of a stockout makes them climb steeply. A day too early is cheap,
# and a day too late is dear. So noisier usage calls for a shorter interval, and costs more even
# then.
#
# ## The optimum, and the worth of a gauge
#
# Is a fixed interval the best that can be done? And how much would a gauge help? To find out, we
# treat a year of this tank as an MDP, and solve it by backward induction as in lecture 2.
#
# With a gauge, the state is the level $y$ and the number $t$ of days that are left. Let $V_t(y)$ be
# the least expected cost of those days, so that $V_0 = 0$. The Bellman equation compares the two
# actions:
#
# $$
# V_t(y) = \min \begin{cases}
# b + V_{t-1}(C) & \text{(visit)} \\
# \Pr(U > y) \, \big[ S + V_{t-1}(C) \big] + \sum_{u \le y} \Pr(U = u) \, V_{t-1}(y - u)
# & \text{(wait).}
# \end{cases}
# $$
#
# Without a gauge, the company cannot use $y$. All that it knows about the level is the number of
# days since the last fill, so that number takes the place of $y$ in the state. The risk of waiting
# is then the probability of a stockout today, given that there has been none so far.

# %%
print(f"{'σ':>3} {'d-day rule':>11} {'best, no gauge':>15} {'best, with a gauge':>19}")
for std in (5, 10, 15):
    noisy = tank.replace(usage={"mean": 40, "std": std})
    blind, gauged = make(noisy, gauge=False), make(noisy)
    rule = baselines.evaluate("d-day", blind).cost
    best_blind, best_gauged = baselines.solve(blind).cost, baselines.solve(gauged).cost
    print(f"{std:3} {rule:11.1f} {best_blind:15.1f} {best_gauged:19.1f}")

# %% [markdown]
# These are the expected costs of one year. The first two columns are close. Without a gauge, every
# cycle poses the same problem, so the same interval is best each time. The optimum gains only by
# fitting its last visits to the end of the year, and that saves less than the cost of one visit.
#
# The gauge saves much more, and its worth grows with the noise. Compare this with the tour, where a
# gauge was worth nothing. There one offer was best at every level. Here the best action depends on
# the level: the company should visit a tank that is low, and leave alone one that is not.
#
# ## A cyclic route
#
# A tanker seldom goes out for one customer. The simplest plan for several is a *cyclic route*:
# visit them all on one tour, and repeat that tour every $T$ days. Gandhi (2010) gives a rule for
# choosing $T$ and the size of the tanker. It works with mean usage, and allows for the noise by a
# margin.
#
# Customer $i$ uses $\mu_i$ a day on average. The tanker should come when the tank is down to a
# *safety level* $s_i$. The rule has three steps.
#
# **First, find each customer's best level.** Filling to a high level ties up stock, which has an
# *overage cost*. Filling to a low level risks running short, which has an *underage cost*. Gandhi
# gives a formula for the sum of the two, and the level $L_i$ that makes it least. That formula is
# long, so we take the level as given: the method `best_level()` computes it.
#
# **Second, let the most urgent customer set the cycle.** A tank that is filled to $L_i$ takes
# $(L_i - s_i) / \mu_i$ days, on average, to fall to its safety level. The tanker must be back in
# time for everyone, so
#
# $$
# T = \min_i \frac{L_i - s_i}{\mu_i} .
# $$
#
# **Third, bring each customer what it uses in one cycle.** That fixes the deliveries $q_i$, and the
# capacity $W$ of the tanker:
#
# $$
# q_i = \mu_i \, T , \qquad W = \sum_i q_i .
# $$
#
# For a case by hand, take two customers whose safety levels are 100. The first has the best level
# 700 and uses 100 a day, so it lasts 6 days. The second has the best level 900 and uses 200 a day,
# so it lasts 4 days. The cycle is 4 days, the deliveries are 400 and 800, and the tanker must hold
# 1,200. The first customer is filled only to 500, since more would just sit in its tank.
#
# Here are three of Gandhi's own customers. Together they happen to use 1,000 a day, so the tanker
# is 1,000 times the cycle.

# %%
fields = ("capacity", "safety_level", "overage_cost", "underage_cost", "mean_usage", "variance")


def cyclic_customer(*figures):
    return CyclicCustomer(**dict(zip(fields, figures, strict=True)))


customers = [
    cyclic_customer(1000, 150, 15, 25, 330, 87025),
    cyclic_customer(1200, 180, 12, 20, 410, 122500),
    cyclic_customer(800, 120, 13, 22, 260, 50625),
]
plan = CyclicPlan(customers)
print(f"The cycle is {plan.cycle_time:.3f} days, and the deliveries are", np.round(plan.quantities))

figure, axes = plt.subplots(figsize=(8, 3.5), layout="constrained")
times = np.array([0, 1, 1, 2, 2, 3]) * plan.cycle_time
for at, customer in enumerate(customers):
    axes.plot(times, [plan.levels[at], customer.safety_level] * 3, label=f"customer {at + 1}")
axes.set(xlabel="days", ylabel="mean level", ylim=(0, None))
axes.set(title=f"Three cycles, with a tanker of {plan.tanker_capacity:,.0f}")
figure.legend(loc="outside right center")
plt.show()

# %% [markdown]
# All three tanks reach their safety levels together, which is what lets one tour serve them. The
# price is that a slow customer is visited as often as the fastest. The next lecture drops the fixed
# cycle, and decides each morning whom to visit.
#
# ## Exercises
#
# ### Exercise 1
#
# Write $\beta(d)$. The array `p` holds the stockout probabilities, with $p_j$ in `p[j - 1]`. The
# visit comes on the morning of day $d$, so only the stockouts before that day can happen. You can
# test your function on the case that we did by hand.


# %%
def daily_cost(d, p, visit_cost, emergency_cost):
    # BLANK return None
    # WRONG return (visit_cost + p[: d - 1].sum() * (emergency_cost - visit_cost)) / d
    early = p[: d - 1]  # The probabilities of a stockout on the days 1 to d - 1.
    planned = 1 - early.sum()
    cost = early.sum() * emergency_cost + planned * visit_cost
    length = early @ np.arange(1, d) + planned * d
    return cost / length
    # END


course.check_daily_cost(daily_cost, Renewal(tank))

# %% [markdown] tags=["solution"]
# **Solution.** The function finds the expected cost and the expected length of a cycle, and divides
# them. A common mistake is to divide by $d$. A stockout ends its cycle early, so the mean length is
# less than $d$, and that mistake makes long intervals look cheaper than they are.

# %% [markdown]
# ### Exercise 2
#
# The instance `refill-small` has a gauge, a tank of 350 gallons and 58 days. Levels are multiples
# of 10. A visit costs 25, and an emergency costs 116. A day's usage has this distribution:
#
# | Usage | 0 | 10 | 60 | 80 |
# | --- | ---: | ---: | ---: | ---: |
# | Probability | 0.35 | 0.20 | 0.25 | 0.20 |
#
# A natural rule is to visit whenever a stockout is possible today, which is when the level is
# under 80. That rule is very good, but it is not optimal: it makes a mistake on the last day, when
# `days_left` is 1. Mend it, so that its gap is exactly 0. Return 1 to visit, and 0 to wait.
#
# Use the Bellman equation with $t = 1$. Why is the same risk not worth taking on earlier days?

# %%
small = make("refill-small")


def refill_policy(observation):
    level, days_left = round(observation[0] * 350), round(observation[1] * 58)
    # BLANK return None
    # WRONG return int(level < 80)
    threshold = 60 if days_left == 1 else 80
    return int(level < threshold)
    # END


course.check_policy(refill_policy, small, 0)

# %% [markdown] tags=["solution"]
# **Solution.** On the last day nothing follows, so a visit costs 25 and waiting costs
# $116 \Pr(U > y)$. At the levels 60 and 70 only a usage of 80 causes a stockout. Waiting then costs
# $116 \times 0.2 = 23.2$, which is less than a visit. At 50 it costs $116 \times 0.45 = 52.2$,
# which is more. So the last day's threshold is 60.
#
# On an earlier day, a visit buys two things: safety today, and a full tank for the days ahead. A
# company that waits and is lucky must still pay for a visit soon. On the last day, waiting saves
# that visit for good.

# %% [markdown]
# ### Exercise 3
#
# A fourth customer joins the cyclic route. How large must the tanker be now? Give one number, to
# within 0.2%. Each customer has a `safety_level`, a `mean_usage` and the method `best_level()`. Use
# those, and not `CyclicPlan`.
#
# Did the deliveries to the first three customers grow or shrink?

# %%
everyone = [*customers, cyclic_customer(900, 135, 13, 18, 350, 90000)]
# BLANK tanker = None
# WRONG tanker = plan.tanker_capacity + 350 * plan.cycle_time
cycle = min((each.best_level() - each.safety_level) / each.mean_usage for each in everyone)
tanker = cycle * sum(each.mean_usage for each in everyone)
# END
course.check_tanker(tanker, everyone)

# %% [markdown] tags=["solution"]
# **Solution.** The newcomer has a small tank for its usage, so it is now the most urgent customer,
# and the cycle shortens from 2.43 days to 2.07. Every delivery is a cycle's usage, so the first
# three customers all get *less* than before. The tanker must grow, but by less than the newcomer's
# own delivery. The hidden cost of this customer is that the whole tour must be driven more often.

# %% [markdown]
# ## Summary
#
# - When a process starts afresh at each fill, its long-run cost per day is a cycle's expected cost
#   divided by its expected length.
# - The d-day rule is nearly optimal without a gauge. Noisy usage shortens its best interval.
# - A gauge pays here, because the best time to visit depends on the level.
# - On a cyclic route, the most urgent customer sets the cycle for all.
#
# ## Further reading
#
# - P. Jaillet, J. F. Bard, L. Huang and M. Dror, "Delivery Cost Approximations for Inventory
#   Routing Problems in a Rolling Horizon Framework", accepted for *Transportation Science*, 2001.
#   Our $\beta(d)$ is their Equation 6.
# - B. Gandhi, "Inventory Routing of Industrial Gases with Stochastic Demand", M.Eng. project,
#   Ryerson University, 2010. Section 3.3 derives the best level.
# - S. M. Ross, *Introduction to Probability Models*. Its chapter on renewal theory proves the
#   renewal-reward theorem.
# - The manual defines [the single tank](manual/refill.md), and adds [weeks and
#   seasons](manual/cycles.md).
