# %% [markdown]
# # 3. What information is worth
#
# A gas company can spend money to make its drivers' decisions easier. It can fit a gauge to each
# tank, or a radio that reports the level to the depot. It can buy pumps that run in both
# directions, or find a customer near the route who will take whatever is left. It can also change
# the order of the visits, at no cost but the driving.
#
# Which of these is worth having? With an exact solver the question has a clean answer. We solve the
# problem twice, without the change and with it, and take the difference:
#
# $$
# \text{worth of a change} = J^*_{\text{without}} - J^*_{\text{with}} .
# $$
#
# Both terms must be *optimal* costs. If we compared two rules of thumb, the difference might only
# show that one rule was better made than the other. In this lecture we will
#
# - see when it pays to pump product back out of a tank;
# - see how a dump site breaks convexity, and why a gauge then starts to pay;
# - price knowing a level in advance;
# - find the best order of the visits.

# %%
import matplotlib.pyplot as plt
import numpy as np

import baselines
from irp_course import course
from irp_gym import DumpSite, ProbabilityTable, TourCustomer, TourInstance, load_instance, make


def optimum(instance, **options):
    return baselines.solve(make(instance, **options)).cost


print(f"{'instance':24} {'no gauge':>9} {'gauge':>9} {'pump-back':>10}")
for name in ("berman-larson-priority", "berman-larson-table4", "tour-dump-a"):
    blind, gauged = optimum(name, gauge=False), optimum(name)
    print(f"{name:24} {blind:9.3f} {gauged:9.3f} {optimum(name, pump_back=True):10.3f}")

# %% [markdown]
# The table has the optimal costs of three tours: with no gauge, with a gauge, and with both a gauge
# and a pump that runs backwards. On the first tour nothing helps. On the second only the pump does.
# On the third the gauge helps too. By the end of the lecture we can explain each row.
#
# ## Why a gauge alone saves nothing
#
# Recall the argument of lecture 2. At stop $i$, the driver has the load $x$ and finds the room $r$.
# Choosing a delivery is the same as choosing the load $k$ to keep, and the driver wants to make
#
# $$
# H_i(k) = e_i \, k + f_{i+1}(k)
# $$
#
# small. Here $e_i$ is the cost of a gallon of shortfall at this stop, and $f_{i+1}$ is the expected
# cost of the rest of the tour. If $f_{i+1}$ is convex, then $H_i$ has a single valley, whose lowest
# point is the reserve $k_i^*$. Offering all but the reserve is then best for every room.
#
# Information has value only if it can change a decision. This driver would make the same offer
# whatever the gauge showed, so the gauge is worth exactly nothing.
#
# ## Pump-back
#
# With *pump-back*, the driver may also take product out of a tank. The delivery $v$ may then be
# negative. If the tank holds $y$ and the tanker's capacity is $W$, its limits are
#
# $$
# -\min(y, \; W - x) \; \le \; v \; \le \; \min(x, \; r) .
# $$
#
# Each gallon that is taken out adds a gallon of shortfall, so it costs $e_i$, just as a gallon that
# is withheld does. The function $H_i$ is therefore the same as before, and the driver still wants
# to leave with the reserve. What changes is that a driver who arrives with *less* than the reserve
# can now top the tanker up.
#
# Think of the little tour, in which a tonne of shortfall costs 10 at the farm. The expected costs
# from the clinic onwards were 22.5, 9.5 and 5, for the loads 0, 1 and 2. Suppose that an earlier
# stop had emptied the tanker, and that the farm had product in its tank. Taking one tonne from the
# farm would cost 10 and save $22.5 - 9.5 = 13$, a gain of 3. Taking a second would cost 10 and save
# only 4.5, so the driver would stop at one.
#
# So pump-back pays only if the tanker can arrive below its reserve. On the first tour of our table
# that never happens, because the only stop with a reserve is the first, where the tanker is full.
# The second tour has the same tanks, but other visit costs, under which the tanker can reach a stop
# with less than its reserve. Exercise 2 asks you to find such costs.
#
# ## Dump sites
#
# A *dump site* is a customer who is not on today's route, but who will take what is left at the
# end. Despite the name, nothing is thrown away. Each gallon that the site takes puts off its next
# regular visit, and so earns a *credit*. The credit is the site's own rate $e_d$, which comes from
# its visit cost, capacity and refill point as for any customer.
#
# Getting there costs a detour $D$. If the tanker has $x$ left and the site has the room $r_d$, the
# site takes $z = \min(x, r_d)$. The rest goes home, at $K / W$ a gallon. The driver makes the
# detour if that is expected to be cheaper than going straight home, so
#
# $$
# f_{n+1}(x) = \min \left\{ \frac{K}{W} \, x , \;\;
# D + \mathbb{E} \Big[ \frac{K}{W} \, (x - z) - e_d \, z \Big] \right\} .
# $$
#
# With a small load the detour is not worth making, and the cost rises with the load. With a large
# load it is worth making, and the cost *falls* as the load grows. So this function rises to a peak
# and then falls, and it is not convex. The proof of the reserve rule fails at its first step.
#
# ### A case by hand
#
# A tanker with 2 tonnes makes one stop. The rate there is 10, and the room is 1 or 2 with equal
# probability. A tonne that goes home costs 4. There is an empty dump site for 2 tonnes, with a
# credit of 15 a tonne and a detour of 20.
#
# | Load kept, $k$ | Straight home | By the dump site | $f_2(k)$ | $H_1(k) = 10 k + f_2(k)$ |
# | ---: | ---: | ---: | ---: | ---: |
# | 0 | 0 | 20 | 0 | 0 |
# | 1 | 4 | 5 | 4 | 14 |
# | 2 | 8 | −10 | −10 | 10 |
#
# Now $H_1$ has two valleys. It is best to keep nothing, second best to keep everything, and worst
# to keep one tonne.
#
# A driver with a gauge acts on the room. If it is 2, the driver empties the tanker, and $H_1$ is 0.
# If it is 1, the tanker cannot be emptied, so the driver delivers nothing and takes both tonnes to
# the dump site, for 10. The mean is 5.
#
# A driver with no gauge must make one offer for both cases. The offer 0 gives 10, and the offer 1
# gives 14. The offer 2 gives 0 or 14, whose mean of 7 is the best of the three. So the gauge is
# worth $7 - 5 = 2$. The solver agrees.

# %%
level = ProbabilityTable(values=[0, 1], probabilities=[0.5, 0.5])
empty = ProbabilityTable(values=[0], probabilities=[1])
stop = TourCustomer(capacity=2, refill_point=0, visit_cost=20, stockout_cost=0, level=level)
dump = DumpSite(capacity=2, refill_point=0, visit_cost=30, detour_cost=20, level=empty)
one_stop = TourInstance(tanker_capacity=2, tour_cost=8, customers=[stop], dump_sites=[dump])
print(f"The gauge is worth {optimum(one_stop, gauge=False) - optimum(one_stop):.1f}")

# %% [markdown]
# The same thing happens on `tour-dump-a`, the third tour of our table. The left panel compares its
# way home with that of a copy that has no dump sites. On the right, $H_2$ has one valley at an
# empty tanker, and another at 250 gallons.

# %%
tour = load_instance("tour-dump-a")
plain = tour.replace(dump_sites=[])
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for label, instance in {"no dump sites": plain, "with dump sites": tour}.items():
    best = baselines.solve(make(instance))
    way_home, steps = best.values[-1], np.arange(7)
    left.plot(steps * tour.unit, way_home, marker=".", label=label)
rate = best.model.stops[-1].rate  # Of the last stop, for one grid step.
right.plot(steps * tour.unit, rate * steps + way_home, marker=".", color="C1")
left.set(xlabel="load after the last stop, in gallons", ylabel="$f_3(x)$", title="The way home")
right.set(xlabel="load kept, in gallons", ylabel="$H_2(k)$", title="The choice at the last stop")
left.legend()
plt.show()

# %% [markdown]
# ## Knowing a level in advance
#
# A gauge shows a level on arrival, when the earlier deliveries have already been made. *Remote
# monitoring* shows it before the tanker leaves the depot. The driver can then fit the earlier
# reserves to what this customer really needs.
#
# Write $J^*(y)$ for the optimal cost when one customer's level is known to be $y$. Monitoring that
# customer is worth
#
# $$
# J^* - \sum_y \Pr(y) \, J^*(y) .
# $$
#
# This cannot be negative, since the driver is free to ignore the news.
#
# On the little tour, suppose that the clinic's room is known. The driver keeps exactly that much,
# and gives the rest to the farm. Nothing goes home, and the clinic lacks nothing. The farm's mean
# shortfall is the clinic's mean room of 0.75, which costs 7.5. The optimum without monitoring was
# 19.5, so monitoring is worth 12.
#
# The next figure does this for each customer of `scarce-10` in turn.

# %%
worth = baselines.tour.monitoring_values(make("scarce-10"))
figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
for number, _, rate, saving in worth.rows:
    axes.scatter(rate, saving, color="C0")
    axes.annotate(number, (rate, saving), (6, -3), textcoords="offset points")
axes.set(xlabel="the customer's rate", ylabel="saving per tour")
axes.set(title="The worth of monitoring one customer (each dot has its stop's number)")
plt.show()

# %% [markdown]
# A high rate is not enough. Stop 1 has the highest of all, but monitoring it is worth nothing,
# because no decision comes before it. Stop 9 gains most. It has a high rate and a large tank, and
# many cheaper stops before it hold product back on its account.
#
# ## The order of the visits
#
# Reserves are needed because a dear customer comes after a cheap one. The driver must then guess
# the dear customer's need, and either error costs money. So why not visit the dear customer first?
#
# Reverse the little tour. The driver fills the clinic, and gives all that is left to the farm. The
# farm's shortfall is then just what the clinic took, which is 0.75 on average and costs 7.5. That
# is as good as monitoring, and it needs no equipment.
#
# Berman and Larson prove that this holds in general. If there are no dump sites and the driving
# costs the same in every order, then an order with
#
# $$
# e_1 \ge e_2 \ge \dots \ge e_n
# $$
#
# has the least expected cost, and the opposite order has the greatest. The proof takes any two
# neighbouring stops whose rates rise, and shows that swapping them cannot do harm. In practice the
# order does change the driving, and the two costs must be weighed together. Even so, a round trip
# can often be driven in either direction for the same cost, and that choice is free.
#
# ## Exercises
#
# ### Exercise 1
#
# Design one dump site that makes the gauge worth more than 0.5 on the tour `plain`. Its tanker
# holds 300 gallons, and a gallon that goes home costs 0.23. Its two stops have the rates 0.33 and
# 0.13.
#
# Write the site as we wrote `dump` above. Its capacity must be a multiple of 50. You need two
# valleys that both matter, so choose a credit from 0.3 to 1 a gallon, which is well above the last
# stop's rate. Then choose the detour so that it breaks even at about two thirds of a load. Remember
# that a dumped gallon also saves its return cost.

# %%
# BLANK site = None
# WRONG site = tour.dump_sites[0].replace(detour_cost=900)
site = DumpSite(capacity=300, refill_point=0, visit_cost=150, detour_cost=145, level=empty)
# END
course.check_dump_site(site, plain)

# %% [markdown] tags=["solution"]
# **Solution.** This site is always empty, and its credit is $150 / 300 = 0.5$ a gallon. A gallon
# that is dumped earns that credit and saves the return cost, which makes 0.73 in all. So the detour
# of 145 breaks even at 198 gallons, where the peak then lies. Which side of the peak the driver
# should aim for then depends on the room that is found. If the dump site is much more attractive
# than this, the driver aims for it whatever the room, and the gauge is again of no use.

# %% [markdown]
# ### Exercise 2
#
# On the tour `berman-larson`, pump-back saves nothing. Its tanker holds 1,400 gallons, and its
# three tanks hold 800, 1,200 and 1,000. Choose three new visit costs, each from 0 to 200, so that
# pump-back saves more than 1. Give them as a list, in visiting order.
#
# Think before you search. At which of the three stops could pumping back ever be of use? What must
# be true of the stop before it, and of the stop after it?

# %%
# BLANK visit_costs = None
# WRONG visit_costs = [0, 100, 200]
visit_costs = [200, 0, 200]
# END
course.check_pump_back(visit_costs)

# %% [markdown] tags=["solution"]
# **Solution.** At the first stop the tanker is full, so it can take nothing. At the last stop there
# is nobody left to take product to. That leaves the middle stop. The last stop must be dearer than
# the middle one, so that the middle one has a reserve. And the first stop must be dear too, or the
# driver would simply hold product back there, and never arrive below the reserve. So the pattern is
# dear, cheap, dear.

# %% [markdown]
# ### Exercise 3
#
# The ten stops of `scarce-10` can be put in 3,628,800 orders. Find the best without solving any of
# them, and ignore the driving. Give a list of the customers' present positions, counted from 0, in
# the order in which you would visit them. Each of `scarce.customers` has a `visit_cost`, a
# `capacity` and a `refill_point`.
#
# In your order, what is the optimal policy? What is monitoring then worth?

# %%
scarce = load_instance("scarce-10")
# BLANK order = None
# WRONG order = sorted(range(10), key=lambda at: -scarce.customers[at].visit_cost)
rates = [each.visit_cost / (each.capacity * (1 - each.refill_point)) for each in scarce.customers]
order = sorted(range(10), key=lambda at: rates[at], reverse=True)
# END
course.check_order(order, scarce)

# %% [markdown] tags=["solution"]
# **Solution.** Sort the customers by falling rate. That is not the same as sorting by visit cost,
# since the tanks differ in size. In this order, a gallon that is kept can never save more later
# than it saves now. So every reserve is 0, and fill-all is optimal. Monitoring is then worth
# nothing: the driver would fill each tank whatever the later levels were known to be.

# %% [markdown]
# ## Summary
#
# - The worth of equipment or information is a difference between two optimal costs.
# - Information is worth something only if it can change a decision. With convex values, a gauge
#   cannot.
# - Pump-back lets a tanker that is below its reserve top itself up.
# - A dump site gives the value function two valleys. The reserve rule can then fail, and a gauge
#   can pay.
# - Visiting the dearest customers first removes the need for reserves, and for monitoring.
#
# ## Further reading
#
# - O. Berman and R. C. Larson, "Deliveries in an Inventory/Routing Problem Using Stochastic Dynamic
#   Programming", *Transportation Science* 35, 2001. The result on the order is their Theorem 2, and
#   the choice of a dump site is their Equation 9.
# - The commands `irp monitor` and `irp order` do these calculations for any tour. The second can
#   weigh the driving too.
# - The manual has [the gauge, pump-back and dump sites](manual/tour.md), and [the commands that
#   compare orders and gauges](manual/commands.md).
