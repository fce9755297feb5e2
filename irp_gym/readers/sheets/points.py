"""A curve in one cell, such as a customer's `level_costs`: `0:23; 150:0`, or the same in JSON."""

import re

NOT_POINTS = (
    "is not a list of levels with their costs, such as 0:23; 150:0. Give the cell the format of "
    "text, and write 1500 or 1.5, but not 1,500 or 1.500 or 1,5."
)

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_POINT = re.compile(rf"({_NUMBER}) *: *({_NUMBER})|\[ *({_NUMBER}) *, *({_NUMBER}) *\]")
_PERHAPS_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)")


def points_in(text: str) -> list[list[float]]:
    """The points in a text. There are none if it has anything else, or could be misread."""
    if _POINT.sub("", text).strip("[],; ") or _PERHAPS_THOUSANDS.search(text):
        return []
    return [[float(each) for each in point if each] for point in _POINT.findall(text)]
