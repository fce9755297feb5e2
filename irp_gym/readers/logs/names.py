"""Whether two names may be spellings of one."""

import re
from collections import defaultdict

from irp_gym.helpers.text import unaccented

_FILLER_WORDS = {"tank", "tk", "t", "no", "nr", "number", "the", "ltd", "inc", "llc", "co", "gmbh"}


def essential_words(name: str) -> tuple[str, ...]:
    """A name without its filler words and leading zeros: `Tank 3`, `T-03` and `#3` are `3`."""
    parts = re.findall(r"\d+|[^\W\d_]+", unaccented(name).replace("'", ""))
    return tuple(part.lstrip("0") or "0" for part in parts if part not in _FILLER_WORDS)


def are_variants(names: list[str]) -> bool:
    """Whether each name is the longest one, or a part of it, as `Mill` is of `Old Mill`."""
    parts = [set(essential_words(name)) for name in names]
    longest = max(parts, key=len)
    return all(part <= longest for part in parts)


def similar_names(names: list[str]) -> dict[str, list[str]]:
    """For each name that may be another spelling of others, those others."""
    spellings = defaultdict(list)
    for name in names:
        # Spaces count only between numbers, where 1-12 is not 11-2.
        spellings[re.sub(r"(?<=\D) | (?=\D)", "", " ".join(essential_words(name)))].append(name)
    groups = (group for key, group in spellings.items() if len(group) > 1 and key)
    return {
        name: [other for other in group[:4] if other != name] for group in groups for name in group
    }
