import pytest

import baselines
from irp_gym import make
from irp_gym.suites import SUITES, split_case

FIRST, *OTHERS = SUITES["tours-v1"]


@pytest.mark.parametrize(
    "case", [FIRST, *(pytest.param(case, marks=pytest.mark.slow) for case in OTHERS)]
)
def test_fill_all_is_clearly_not_optimal_on_the_suite(case):
    name, options = split_case(case)
    assert baselines.evaluate("fill-all", make(name, **options)).gap > 0.2
