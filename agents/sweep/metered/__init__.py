"""Training a user's method on the benchmark's terms.

`ledger` adds up the steps of all its processes, `meter` holds it to the budget, and `training`
calls the method and takes its learning curve.
"""
