"""The observation of `features="customers"`: a row for each customer.

A row begins as a fleet's does, with the *expected* level in place of the level, and the emergency
cost as the stockout cost. Nothing in it depends on a hidden level.
"""

from irp_gym.many_tanks.features import CUSTOMER_FEATURES

DISPATCH_FEATURES = (*CUSTOMER_FEATURES, "gauge", "stockout risk", "state")
"""The name of each column of a customer's row, in a dispatch with `features="customers"`.

A row begins as a fleet's does, with the expected level as the level, and the emergency cost as the
stockout cost. The last column is the customer's number in the basic observation.

Examples
--------
>>> import irp_gym
>>> from irp_gym.dispatch import DISPATCH_FEATURES
>>> rows, info = irp_gym.make("dispatch-3", features="customers").reset(seed=0)
>>> rows[:, DISPATCH_FEATURES.index("gauge")].tolist()
[1.0, 0.0, 0.0]
"""
