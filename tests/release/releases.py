"""The releases that are on record, and how today's results are compared with theirs."""

from pathlib import Path

RELEASES = ("0.1", "0.2")


def folder_of(release):
    return Path(__file__).parent.parent / "data" / f"release-{release}"


def each_case(by_release):
    """Each release with each of its cases, to parametrise a test."""
    return [(release, case) for release, cases in by_release.items() for case in cases]


def assert_same(now, then, place="", tolerance=1e-9, relative=False):
    """Whole numbers and text are equal, and other numbers are within `tolerance`.

    If it is `relative`, it is a share of each number that is larger than 1.
    """
    if now == then:
        return
    if isinstance(then, dict):
        assert now.keys() == then.keys(), place
        for key in then:
            within = 3e-7 if key == "float32" else tolerance
            assert_same(now[key], then[key], f"{place}.{key}", within, relative)
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for at, pair in enumerate(zip(now, then, strict=True)):
            assert_same(*pair, f"{place}[{at}]", tolerance, relative)
    else:
        assert isinstance(then, float), f"{place}: {now!r} was {then!r}"
        scale = max(1, abs(then)) if relative else 1
        assert abs(now - then) <= tolerance * scale, f"{place}: {now!r} was {then!r}"
