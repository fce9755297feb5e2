"""Looking into a document, which is an instance's fields as plain data, before it is validated."""

from typing import Any

import numpy as np

ROAD_FIELDS = ("distances", "travel_costs")


def has_road_table(document: dict[str, Any]) -> bool:
    """Whether some roads are given as a table, such as a file, and not as a plain matrix."""
    roads = [document[name] for name in ROAD_FIELDS if document.get(name) is not None]
    return not all(isinstance(each, list | tuple | np.ndarray) for each in roads)


def sites_in(document: dict[str, Any], group: str) -> list[Any]:
    """A document's customers or other sites. A generator has only their number, and so none."""
    sites = document.get(group)
    return list(sites) if isinstance(sites, list | tuple) else []
