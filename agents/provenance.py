"""The versions behind a result."""

import platform
from importlib.metadata import version

_PACKAGES = ("irp-gym", "gymnasium", "numpy", "torch", "stable-baselines3", "sb3-contrib")


def versions() -> dict[str, str]:
    """The installed versions of Python and of the packages that training depends on."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
