import pytest

import baselines


@pytest.mark.slow
def test_table_1_and_the_worth_of_a_gauge():
    table, *_, questions = baselines.reproduce("jaillet")
    assert table.column("d* ours") == [24, 23, 22, 21, 19, 18]
    expected = [2477.8, 2625.7, 2792.7, 2997.0, 3223.3, 3490.1]
    assert table.column("3650 β(d*) ours") == pytest.approx(expected, abs=0.15)
    assert questions.column("with gauge")[2::3] == pytest.approx([2377, 2804], abs=1)
