"""Ground truth to test a method against.

- `values` gives any policy's exact V and Q.
- `mdp` lists a whole problem, for other solvers.
- `behaviour` is a policy that knows its action probabilities, and `datasets` records it for Minari.
- `storage` writes such a dataset safely.
"""
