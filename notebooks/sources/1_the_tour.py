# %% [markdown]
# # 1. The tour and its costs
#
# A gas company owns the tanks at its customers' sites, and has promised to keep them from running
# dry. This morning one of its tankers leaves the depot with 1,400 gallons, to visit three customers
# in a fixed order. Nobody knows how much each tank holds until the driver gets there.
#
# At the first stop the driver finds an empty tank of 800 gallons. Should it be filled? That would
# please this customer, but only 600 gallons would be left for the other two, who may need them
# more. Holding product back has its own risk: the later tanks may turn out to be full, and then the
# product rides home unused.
#
# This is the smallest of the *inventory routing problems*, in which one supplier decides both what
# its customers hold and how it gets to them. Oded Berman and Richard Larson studied it in 2001. In
# this lecture we will
#
# - drive the tour ourselves;
# - work out what a visit costs;
# - state the problem as a Markov decision process;
# - let a program drive it, in a Gymnasium environment;
# - write a policy, and measure exactly how far it is from the best one.
#
# You need Python with NumPy, and a first course in probability. Run each cell with Shift+Enter.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import baselines
import irp_gym
from irp_course import course

env = gym.make("irp_gym/TankerTour-v0", render_mode="rgb_array")
tour = env.unwrapped.instance  # The problem's data: the tanker, the customers and their costs.

# %% [markdown]
# ## You are the driver
#
# Run the next cell, and type how many gallons to leave at each stop. At the end you will see what
# the best possible driver pays on the same tour, and which of your decisions cost you. The levels
# are new each time, so play a few rounds. Where does it pay to hold product back?
#
# You pay a *shortfall* for the room that you leave in a tank, and a *return* cost for what you
# bring home. The other costs on the screen are not up to you, and the next section explains them.
# The customers have Berman and Larson's numbers, which count down from 3 to 1.
#
# The cell waits until you answer, and `q` ends it. In a terminal, the same game is
# `irp play berman-larson-priority`.

# %%
course.play(tour)

# %% [markdown] tags=["solution"]
# **Answer.** Most people leave too much at the first stop. Exercise 2 works out the best amount.

# %% [markdown]
# ## What a visit costs
#
# The route is fixed, so today's driving costs the same whatever the driver delivers. What the
# driver changes is the future: a customer who gets less today must be visited again sooner. Berman
# and Larson turn such future effects into costs that are charged today.
#
# Take the customer at stop $i$. Its tank has the capacity $C_i$, and one visit to it costs the
# company $F_i$. The company would like to arrive when the tank has fallen to a share $R_i$ of its
# capacity, which is called the *refill point*, and then to fill it. Such an ideal visit delivers
# $C_i (1 - R_i)$ gallons. So each gallon of an ideal visit bears the cost
#
# $$
# e_i = \frac{F_i}{C_i (1 - R_i)} .
# $$
#
# We call $e_i$ the customer's *rate*. (Berman and Larson write CE for it, and so do some of
# irp-gym's tables.) If a visit delivers one gallon less than the ideal, that gallon must come with
# a later visit, and so it costs $e_i$.
#
# Now suppose that the driver finds the *level* $y$ in the tank. The *room* in the tank is then
# $r = C_i - y$. If the driver delivers $v$ gallons, the stop costs
#
# $$
# c_i(y, v) = \underbrace{O_i \, \frac{(R_i C_i - y)^+}{R_i C_i}}_{\text{lateness}}
# + \underbrace{e_i \, (y - R_i C_i)^+}_{\text{earliness}}
# + \underbrace{e_i \, (r - v)}_{\text{shortfall}} ,
# $$
#
# where $z^+$ means $\max(z, 0)$. Each term has a reason.
#
# - **Lateness.** Below the refill point, the customer was in danger of running dry. This cost rises
#   along a straight line, up to the *stockout cost* $O_i$ for an empty tank. If the
#   refill point is 0, no visit can be late. The formula would then divide 0 by 0, and we take the
#   lateness to be 0.
# - **Earliness.** Above the refill point, the visit came too soon. The tank takes fewer gallons
#   than in an ideal visit, and each one that is missing costs $e_i$.
# - **Shortfall.** Any room that the driver leaves unfilled costs $e_i$ a gallon too.
#
# There is one more cost at the end. Product that comes back to the depot was carried for nothing.
# If the tanker has the capacity $W$ and the tour costs $K$ to drive, bringing home $x$ gallons has
# the **return** cost $K x / W$. On our tour, $W$ is 1,400 and $K$ is 40.
#
# The figure shows our three customers. The upper row has the probability of each level, and the
# lower row has the lateness and earliness at that level.

# %%
figure, panels = plt.subplots(2, 3, figsize=(10, 5), sharey="row", layout="constrained")
for number, stop in enumerate(env.unwrapped.model.stops):
    levels = np.arange(stop.capacity + 1) * tour.unit
    above, below = panels[:, number]
    above.bar(levels, stop.level.pmf, width=60, color="grey")
    above.set(title=f"Stop {number + 1}: the rate is {stop.rate / tour.unit:.2f} a gallon")
    below.plot(levels, stop.lateness, "o", markersize=4, label="lateness")
    below.plot(levels, stop.earliness, "x", markersize=4, label="earliness")
    customer = tour.customers[number]
    refill_level = customer.refill_point * customer.capacity
    below.axvline(refill_level, color="grey", ls="--", label="level at the refill point")
    below.set(xlabel="level found, in gallons", xlim=above.get_xlim())
panels[0, 0].set(ylabel="probability")
panels[1, 0].set(ylabel="cost")
panels[1, 0].legend()
plt.show()

# %% [markdown]
# Notice that a missing gallon costs over seven times as much at the second stop as at the others.
#
# Notice too that $v$ appears in neither lateness nor earliness. They were settled when the date of
# the tour was chosen, and nothing that the driver does can change them. We call their sum the
# *timing cost*. The rest, which is shortfall and return, is the *avoidable cost*.
#
# ## The tour as a Markov decision process
#
# A *Markov decision process* (MDP) describes decisions that are made one after another, under
# uncertainty. It has four parts.
#
# - The **state** holds all that the decision maker knows, as far as it matters for the future. Here
#   it is $s = (i, x, y)$: the stop, the *load* $x$ on board, and the level just found.
# - The **action** is what is decided. Here it is an *offer* $a$. The hose stops by itself when the
#   tank is full or the tanker is empty, so the delivery is $v = \min(a, x, r)$.
# - The **transition** says how the next state comes about. The tanker reaches stop $i + 1$ with the
#   load $x - v$, and finds a level that is drawn from that customer's distribution.
# - The **cost** of the step is $c_i(y, v)$. The last step pays the return cost too.
#
# The word *Markov* means that the next state and the cost depend on the past only through the
# present state and action. That holds here because the customers' levels are independent. It does
# not matter how the driver came to have 600 gallons at the second stop.
#
# A *policy* $\pi$ is a rule that gives an action for every state. One run through the tour is an
# *episode*. Since the levels are random, so is the cost of an episode, and we judge a policy by its
# expected cost over the $n$ stops:
#
# $$
# J(\pi) = \mathbb{E} \left[ \sum_{i=1}^{n} c_i(y_i, v_i) + K \, \frac{x_{n+1}}{W} \right] ,
# $$
#
# where $x_{n+1}$ is the load after the last stop. A policy with the least expected cost $J^*$ is
# *optimal*.
#
# ## A little tour, by hand
#
# Here is a tour that is small enough for pencil and paper. We will meet it again in later lectures.
# Amounts are whole tonnes, and the tanker holds 2. The tour costs 8, so each tonne that is brought
# home costs 4. Both tanks hold 2 tonnes. Both refill points are 0, so there is no lateness.
#
# | Stop | Visit cost | Rate | Room in the tank |
# | --- | ---: | ---: | --- |
# | 1, a farm | 20 | 10 | Always 2 |
# | 2, a clinic | 60 | 30 | 0 with probability 1/2, and 1 or 2 with probability 1/4 each |
#
# At the clinic the driver delivers as much as fits, since the rest only goes home. So there is one
# real decision, which is how much to leave at the farm.
#
# **Leave 2.** The farm has no shortfall, and the clinic gets nothing. Its mean room is 0.75, so the
# expected avoidable cost is $30 \times 0.75 = 22.5$.
#
# **Leave 1.** The farm's shortfall costs 10. With probability 1/2 the clinic is full, and one tonne
# goes home for 4. With probability 1/4 it takes just that tonne, at no cost. With probability 1/4
# it lacks another, which costs 30. The total is $10 + 4/2 + 30/4 = 19.5$.
#
# **Leave 0.** The farm's shortfall costs 20. Two tonnes go home with probability 1/2, and one with
# probability 1/4. The total is $20 + 8/2 + 4/4 = 25$.
#
# So it is best to leave the farm half empty, even though the clinic needs nothing half of the time.

# %% [markdown]
# ## Driving the environment
#
# Gymnasium is the usual way to hand an MDP to a program. Its *environments* have two methods.
# `reset` starts an episode. `step` takes an action, and returns the next *observation*, a *reward*,
# two flags that tell whether the episode has ended, and a dictionary `info` with details.
#
# - The reward is minus the cost, since learning algorithms are written to maximise.
# - Amounts lie on a grid. On our three-stop tour, one *grid step* is 100 gallons. An action counts
#   grid steps, so the action 8 offers 800 gallons, and the largest action is 12.
# - The observation is the state, with each number scaled to lie between 0 and 1. It is
#   `[load / 1400, level / capacity, stops done / 3]`.
#
# The seed fixes the three levels. The picture shows the tanks after the tour, and its dashed lines
# are the refill points. Change
# the offers below, and run the cell again. Which costs move, and which never do?

# %%
observation, _ = env.reset(seed=3)
for offer in (8, 12, 10):
    observation, reward, terminated, truncated, info = env.step(offer)
    paid = {kind: round(cost, 2) for kind, cost in info["costs"].items() if cost}
    print(f"found {info['level']:.0f}, delivered {info['delivered']:.0f}, paid {paid}")
plt.imshow(env.render())
plt.axis("off")
plt.show()

# %% [markdown] tags=["solution"]
# **Answer.** Only shortfall and return move. Lateness and earliness depend on the levels alone, and
# the seed fixes those. With the offers 2, 12 and 10, the first stop's shortfall rises by 24 and the
# second's falls by 180.

# %% [markdown]
# ## How good is a policy?
#
# In Python, a policy is a function from an observation to an action. The simplest one, *fill-all*,
# makes the largest offer at every stop.
#
# We can estimate its expected cost by simulating many episodes and taking their mean. But this
# problem has few enough states to do better. `baselines.evaluate` asks the policy what it does in
# each state, and weights each state's cost by the probability of getting there, just as we did by
# hand. The result is exact.


# %%
def fill_all(observation):
    return 12


print(baselines.simulate(fill_all, env, episodes=1000))
report = baselines.evaluate(fill_all, env)
print(report.tables()[0])

# %% [markdown]
# The report also gives the optimum $J^*$. The next lecture shows how that is found, and lecture 3
# explains the dump cost. The *score* is a scale on which fill-all has 0 and the optimum has 1.
#
# Fill-all costs 318.83 against the optimum's 307.51, which looks like a loss of under 4%. But
# 283.27 of both figures is timing cost, which every policy pays. So we measure the loss against the
# avoidable part of the optimum, and call the result the *gap*:
#
# $$
# \text{gap}(\pi) = \frac{J(\pi) - J^*}{J^* - \text{expected timing cost}} .
# $$
#
# The gap of fill-all is 47%. On the little tour its gap is $(22.5 - 19.5) / 19.5$, or 15%.
#
# We can now check the sums that we did by hand. The next cell builds the little tour. It states
# each tank's *level*, which is 2 minus its room. A report's `costs` has the expected cost by kind.

# %%
tank = {"capacity": 2, "refill_point": 0, "stockout_cost": 0}
empty = irp_gym.ProbabilityTable(values=[0], probabilities=[1])
unknown = irp_gym.ProbabilityTable(values=[0, 1, 2], probabilities=[0.25, 0.25, 0.5])
farm = irp_gym.TourCustomer(name="Farm", visit_cost=20, level=empty, **tank)
clinic = irp_gym.TourCustomer(name="Clinic", visit_cost=60, level=unknown, **tank)
little = irp_gym.make(
    irp_gym.TourInstance(tanker_capacity=2, tour_cost=8, customers=[farm, clinic])
)


def leaving(amount):
    """The policy that offers this amount at the first stop, and 2 at the second."""
    return lambda observation: amount if observation[2] == 0 else 2


for amount in (2, 1, 0):
    costs = baselines.evaluate(leaving(amount), little).costs
    print(f"Leave {amount}: the avoidable cost is {costs['shortfall'] + costs['return']:.1f}")

# %% [markdown]
# ## Exercises
#
# Each exercise has a cell with a line marked `# Your answer.` Replace that line with your own code,
# and run the cell. Its last line is a check, which tells you whether the answer is right, and what
# is wrong if it is not.
#
# ### Exercise 1
#
# The second stop has a tank of 1,200 gallons, a refill point of 0.3, a visit cost of 252 and a
# stockout cost of 280. Write the whole cost of a visit there, from the level found and the amount
# delivered. Both are in gallons.


# %%
def stop_cost(level, delivered):
    # BLANK return None
    # WRONG return 0.3 * (1200 - level - delivered)
    refill_level, rate = 0.3 * 1200, 252 / (1200 * 0.7)
    lateness = 280 * max(refill_level - level, 0) / refill_level
    earliness = rate * max(level - refill_level, 0)
    shortfall = rate * (1200 - level - delivered)
    return lateness + earliness + shortfall
    # END


course.check_stop_cost(stop_cost)

# %% [markdown] tags=["solution"]
# **Solution.** The refill point is at 360 gallons, so an ideal visit delivers 840 and the rate is
# $252 / 840 = 0.3$. The rest is the formula for $c_i(y, v)$. At any level, at most one of lateness
# and earliness is above 0.

# %% [markdown]
# ### Exercise 2
#
# Write a policy for the three-stop tour whose gap is under 1%. It should return a whole number from
# 0 to 12. You are at the first stop when `observation[2]` is 0.
#
# Think of one gallon at a time. A gallon that is left at the first stop surely saves 0.04. What is
# it likely to save if it is kept for the second stop? The first figure of this lecture has the
# probabilities that you need.


# %%
def my_policy(observation):
    # BLANK return None
    # WRONG return 4
    is_first_stop = observation[2] == 0
    return 2 if is_first_stop else 12
    # END


course.check_policy(my_policy, env, 0.01)

# %% [markdown] tags=["solution"]
# **Solution.** The second tank is empty with probability 0.3. So even the 1,200th gallon that is
# kept for it saves $0.3 \times 0.3 = 0.09$ there on average. If it is not needed, at worst it goes
# home, for $40 / 1400 = 0.029$. It therefore saves at least $0.09 - 0.7 \times 0.029 = 0.07$, which
# beats 0.04. A gallon beyond 1,200 cannot fit into the second tank, and saves at most 0.04 at the
# third. So the driver keeps 1,200 gallons, offers the other 200, and fills the later tanks as far
# as the load lasts. This policy is optimal.

# %% [markdown]
# ### Exercise 3
#
# The instance `scarce-10` has ten stops, and a tanker of 152 that is usually too small. Its grid
# step is 1, and its largest action is 39. Fill-all has a gap of 98% there. Find a rule with a gap
# under 5%, using only the arrays `rates` and `rooms` below.
#
# Carry over the idea of exercise 2. For which of the later stops is it worth holding product back,
# and how much are they likely to need? Offer the rest of the load, but no less than 0 and no more
# than 39, rounded to a whole number.

# %%
scarce = irp_gym.make("scarce-10")
stops = scarce.unwrapped.model.stops
rates = np.array([stop.rate for stop in stops])  # Each stop's rate.
rooms = np.array([stop.capacity - stop.level.mean for stop in stops])  # Each stop's mean room.


def scarce_policy(observation):
    load, stop = round(observation[0] * 152), round(observation[2] * 10)  # Stops count from 0.
    # BLANK return None
    # WRONG return round(rooms[stop])
    is_dearer = rates[stop + 1 :] > rates[stop]
    kept = rooms[stop + 1 :][is_dearer].sum()
    return round(np.clip(load - kept, 0, 39))
    # END


course.check_policy(scarce_policy, scarce, 0.05)

# %% [markdown] tags=["solution"]
# **Solution.** Holding a gallon back can pay only if a later stop has a higher rate than this one.
# The rule keeps the mean room of all such stops, and offers the rest. It is not quite optimal,
# because it ignores how uncertain those rooms are, and how much higher their rates are. The next
# lecture finds the best amount to keep.

# %% [markdown]
# ## Summary
#
# - A stop costs lateness, earliness and shortfall, and the tour ends with a return cost. The driver
#   can change only the last two.
# - An MDP has states, actions, transitions and costs. A policy gives an action for each state, and
#   is judged by its expected cost.
# - It can pay to leave a tank unfilled, when a later customer has a higher rate.
# - The gap is a policy's excess cost, as a share of the optimum's avoidable cost.
#
# ## Further reading
#
# - O. Berman and R. C. Larson, "Deliveries in an Inventory/Routing Problem Using Stochastic Dynamic
#   Programming", *Transportation Science* 35, 2001. Section 3 derives the costs. The paper numbers
#   the customers backwards, so its customer 1 is our last stop.
# - R. S. Sutton and A. G. Barto, *Reinforcement Learning: An Introduction*, second edition, 2018.
#   Chapter 3 introduces MDPs.
# - The manual defines [the tour](manual/tour.md) in full, and says [how a policy is
#   evaluated](manual/evaluation.md).
