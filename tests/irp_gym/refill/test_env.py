import numpy as np
import pytest
from scipy import stats

from irp_gym import InputError, TruncatedNormal, load_instance, make


def test_negative_usage_is_drawn_again():
    pmf = TruncatedNormal(mean=40, std=30).on_grid(0.1)
    assert pmf @ np.arange(len(pmf)) * 0.1 == pytest.approx(
        stats.truncnorm(-4 / 3, np.inf, 40, 30).mean(), abs=1e-3
    )


def test_without_the_gauge_the_level_stays_hidden():
    env = make("refill-small", gauge=False, render_mode="ansi")
    seen = {repr((env.reset(seed=s), env.step(0), env.step(0), env.render())) for s in range(9)}
    assert len(seen) == 1


def test_bad_input_is_refused():
    with pytest.raises(InputError, match=r"usage\.std"):
        load_instance("jaillet").replace(usage={"mean": 4, "std": -1})
    with pytest.raises(InputError, match="no option 'pump_back'"):
        make("refill-small", pump_back=True)
