"""Letting a package offer a name without loading the code behind it until it is used."""

import sys
from pkgutil import resolve_name
from typing import Any

from irp_gym.forwards import keep_old_names


def import_at_first_use(package: str, homes: dict[str, str]) -> None:
    """Give `package` the names in `homes`, each of which leads to `module:name` or `module:`.

    The package keeps its old names too, so it need not call `keep_old_names` itself.
    """
    names, find_old_name = vars(sys.modules[package]), keep_old_names(package)

    def find(name: str) -> Any:
        return resolve_name(homes[name]) if name in homes else find_old_name(name)

    names["__getattr__"] = find
    names["__dir__"] = lambda: sorted({*names, *homes})
