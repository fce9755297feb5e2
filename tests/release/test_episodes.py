"""Seeded episodes, built-in instances and generators' draws are those of each release."""

import pytest

from tests.release import episodes
from tests.release.releases import assert_same, each_case


@pytest.mark.parametrize(
    ("release", "case"),
    each_case(episodes.CASES),
    ids=lambda each: each if isinstance(each, str) else episodes.case_name(each),
)
def test_seeded_episodes_are_unchanged(release, case, recorded):
    then = recorded(release, "episodes")[episodes.case_name(case)]
    assert_same(episodes.play(case, release), then)


def test_every_recorded_case_is_played(release, recorded):
    played = [episodes.case_name(case) for case in episodes.CASES[release]]
    assert list(recorded(release, "episodes")) == played


def test_built_in_instances_and_generators_draws_are_unchanged(release, recorded):
    then = recorded(release, "documents")
    assert_same(episodes.documents(then), then)
