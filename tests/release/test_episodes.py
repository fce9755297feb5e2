"""Seeded episodes, built-in instances and generators' draws are those of release 0.1."""

import pytest

from tests.release import episodes


def assert_same(now, then, place="", tolerance=1e-9):
    """Whole numbers and text are equal, and other numbers are within `tolerance`."""
    if now == then:
        return
    if isinstance(then, dict):
        assert now.keys() == then.keys(), place
        for key in then:
            within = 3e-7 if key == "float32" else tolerance
            assert_same(now[key], then[key], f"{place}.{key}", within)
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for at, pair in enumerate(zip(now, then, strict=True)):
            assert_same(*pair, f"{place}[{at}]", tolerance)
    else:
        assert isinstance(then, float), f"{place}: {now!r} was {then!r}"
        assert abs(now - then) <= tolerance, f"{place}: {now!r} was {then!r}"


@pytest.mark.parametrize("case", list(episodes.cases()), ids=episodes.case_name)
def test_seeded_episodes_are_unchanged(case, recorded):
    assert_same(episodes.play(case), recorded("episodes")[episodes.case_name(case)])


def test_every_recorded_case_is_played(recorded):
    assert recorded("episodes").keys() == set(map(episodes.case_name, episodes.cases()))


def test_built_in_instances_and_generators_draws_are_unchanged(recorded):
    assert_same(episodes.documents(recorded("documents")), recorded("documents"))
