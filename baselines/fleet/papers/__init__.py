"""The published methods and results.

- `adp`, `two_phase` and `formulas` are from Campbell et al., whose figures `reproductions` gives.
- `rolling_horizon` is from Jaillet et al.
"""

from irp_gym.forwards import keep_old_names

keep_old_names(__name__)
