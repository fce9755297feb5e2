import pytest

import baselines
from baselines.cyclic import CyclicPlan
from baselines.cyclic.papers import CUSTOMERS

PLAN = CyclicPlan(CUSTOMERS[name] for name in "123")


def test_the_tables_of_chapter_4():
    levels, costs, _, safety, rates = baselines.reproduce("gandhi")
    assert levels.column("Q* ours") == pytest.approx(
        [973.91, 1175.82, 786.40, 882.29, 858.43], abs=0.005
    )
    assert levels.column("approximate")[:3] == pytest.approx([713.51, 856.21, 572.31], abs=0.005)
    assert costs.column("ours") == pytest.approx(costs.column("printed"), abs=0.02)
    assert safety.column("our cost there")[:6] == pytest.approx(
        safety.column("cost printed")[:6], abs=0.02
    )
    assert [row[0] for row in rates.rows if abs(row[2] - row[3]) > 0.02] == [16]
    assert PLAN.quantities == pytest.approx([802, 996, 632], abs=0.51)
    assert round(PLAN.tanker_capacity) == 2429
