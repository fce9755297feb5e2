"""The cyclic route of Gandhi (2010)."""

from baselines.cyclic.customer import CyclicCustomer
from baselines.cyclic.plan import CyclicPlan

__all__ = ["CyclicCustomer", "CyclicPlan"]
