"""The observation of `features="customers"`: a row for each customer.

A row begins as a fleet's does, with the *expected* level in place of the level, and the emergency
cost as the stockout cost. Nothing in it depends on a hidden level.
"""

from irp_gym.fleet.features import CUSTOMER_FEATURES

DISPATCH_FEATURES = (*CUSTOMER_FEATURES, "gauge", "stockout risk", "state")
"""The name of each column of a customer's row. The last is the basic observation."""
