"""Keeping users' text as text, wherever it is shown."""

import re
import unicodedata

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Replace the characters that a terminal would obey. Line breaks stay."""
    return _CONTROLS.sub("\ufffd", text)


def one_line(text: str) -> str:
    """Printable text on a single line."""
    return printable(" ".join(text.split()))


def abridged(text: str, width: int = 80) -> str:
    """Text that is shorter than `width` as it is, and longer text cut off with three dots."""
    return text if len(text) < width else f"{text[: width - 3]}..."


def unaccented(text: str) -> str:
    """Lower-case text without its accents, for comparing words."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plot_label(text: str) -> str:
    """Text that Matplotlib draws as it stands, not as mathematics."""
    return one_line(text).replace("$", r"\$")


def amount(value: float) -> str:
    """An amount of product as a driver would write it: 1,200 or 12.5."""
    return f"{value:,.10g}"


def counted(count: int, noun: str) -> str:
    """Such as "1 stop" or "2 stops"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
