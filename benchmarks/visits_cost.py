"""How far the optimum with `actions="visits"` lies above the unrestricted optimum."""

from typing import Any

import numpy as np

import baselines
from baselines.tables import Table
from irp_gym import FleetGenerator, make
from irp_gym.readers.loading import Source

DRAWS = 20
FAMILIES: dict[str, dict[str, Any]] = {
    "drawn": {},
    "drawn, utilisation 0.9": {"utilisation": 0.9},
    "drawn, utilisation 0.2": {"utilisation": 0.2},
    "drawn, utilisation 0.2, holding cost 2": {"utilisation": 0.2, "holding_cost": 2},
    "drawn, utilisation 0.2, holding cost 10": {"utilisation": 0.2, "holding_cost": 10},
}


def excess(fleet: Source) -> float:
    free, visits = (baselines.solve(make(fleet, actions=a)).cost for a in ("discrete", "visits"))
    return visits / free - 1


def main() -> None:
    built_in = ("campbell-single", "campbell-pair", "fleet-two-vehicles")
    rows: list[list[Any]] = [[name, excess(name), None] for name in built_in]
    for name, settings in FAMILIES.items():
        family = FleetGenerator(customers=4, **settings)
        found = [excess(family.draw(seed)) for seed in range(DRAWS)]
        rows.append([name, np.mean(found), max(found)])
    note = f"A drawn row is {DRAWS} fleets of four customers and one vehicle."
    print(Table(__doc__, {"fleet": "", "mean": ".2%", "worst": ".2%"}, rows, [note]))


if __name__ == "__main__":
    main()
