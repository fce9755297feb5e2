"""Problems that fall into independent districts. Each problem proves for itself when it does.

`states` numbers the districts' states, `sums` adds up their optima, and `regret` says in which
districts and states another policy loses.
"""
