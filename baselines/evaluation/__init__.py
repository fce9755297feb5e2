"""Judging a policy: exactly where that is possible, and otherwise by simulation.

`reports` has `evaluate`, and `simulation` has `simulate`. An exact figure takes the steps in
`exact`. Those use `policies` to query any policy in any state, `checks` to compare its answers with
real episodes, and `state` to leave the caller's environment as it was.
"""
