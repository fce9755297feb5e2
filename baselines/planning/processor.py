"""The processor's name in a solution file. The challenge's verifier looks it up at PassMark."""

import platform
import re
from pathlib import Path

from irp_gym.errors import InputError

# What a processor says of itself, and PassMark's list leaves out.
_NOT_LISTED = re.compile(
    r"\((R|TM)\)|^\d+th Gen\b|\b(CPU|Processor)\b|\b\w+-Cores?\b|\s(with|w/) Radeon.*",
    re.IGNORECASE,
)


def processor_name(given: str | None = None) -> str:
    """The name that is `given`, or else this machine's in PassMark's style."""
    if given is None:
        return passmark_style(_reported_name()) or "unknown processor"
    if not given.strip() or not given.isprintable():
        raise InputError(
            f"the processor {given!r} must be one line of text. Give --processor its name at "
            'PassMark, such as "AMD Ryzen 7 3700X".'
        )
    return given.strip()


def passmark_style(name: str) -> str:
    """A name without its trade marks and its count of cores. PassMark may still not list it."""
    return " ".join(_NOT_LISTED.sub(" ", name).split())


def _reported_name() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()
