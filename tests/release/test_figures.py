"""Optima, value functions and exact costs are those of each release."""

import pytest

from tests.release import figures
from tests.release.releases import assert_same, each_case

LOOK_AHEAD_TOLERANCE = 0.1  # Rounding may break a tie another way, and later days then differ.


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), each_case(figures.EXACT))
def test_exact_figures_are_unchanged(release, name, recorded):
    now = figures.exact(*figures.EXACT[release][name])
    assert_same(now, recorded(release, "exact")[name], relative=True)


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), each_case(figures.LOOK_AHEAD))
def test_look_ahead_costs_about_what_it_did(release, name, recorded):
    now, then = figures.look_ahead(name), recorded(release, "look-ahead")[name]
    assert sum(now) == pytest.approx(sum(then), rel=LOOK_AHEAD_TOLERANCE), (now, then)


@pytest.mark.parametrize("release", figures.EXACT)
def test_every_recorded_figure_is_checked(release, recorded):
    assert list(recorded(release, "exact")) == list(figures.EXACT[release])
    assert list(recorded(release, "look-ahead")) == list(figures.LOOK_AHEAD[release])
