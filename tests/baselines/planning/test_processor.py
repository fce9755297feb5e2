import pytest

from baselines.planning.processor import passmark_style


@pytest.mark.parametrize(
    ("reported", "listed"),
    [
        ("Intel(R) Core(TM) i5-10210U CPU @ 1.60GHz", "Intel Core i5-10210U @ 1.60GHz"),
        ("11th Gen Intel(R) Core(TM) i7-1165G7 @ 2.80GHz", "Intel Core i7-1165G7 @ 2.80GHz"),
        ("Intel(R) Xeon(R) CPU E5-2680 v4 @ 2.40GHz", "Intel Xeon E5-2680 v4 @ 2.40GHz"),
        ("AMD Ryzen 7 3700X 8-Core Processor", "AMD Ryzen 7 3700X"),
        ("AMD Ryzen 7 PRO 4750U with Radeon Graphics", "AMD Ryzen 7 PRO 4750U"),
    ],
)
def test_a_processor_is_named_in_passmarks_style(reported, listed):
    assert passmark_style(reported) == listed
