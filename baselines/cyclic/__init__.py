"""The cyclic route of Gandhi (2010), on which one tanker visits everyone at a fixed interval.

It is a model of formulas in continuous time, and has no environment of its own. A plan can be
turned into an instance of the tour or of the fleet.

Examples
--------
>>> from baselines.cyclic import CyclicCustomer, CyclicPlan
>>> costs = {"overage_cost": 15, "underage_cost": 25}
>>> usage = {"mean_usage": 330, "variance": 87025}
>>> tank = CyclicCustomer(capacity=1000, safety_level=150, **usage, **costs)
>>> CyclicPlan([tank, tank]).tour(unit=10).summary()
'2 stops'
"""

from baselines.cyclic.customer import CyclicCustomer
from baselines.cyclic.plan import CyclicPlan

__all__ = ["CyclicCustomer", "CyclicPlan"]
