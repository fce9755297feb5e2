import numpy as np
import pytest

import baselines


def test_campbells_figures():
    rule, optimum, statements, splits = baselines.reproduce("campbell")
    assert (np.array(rule.rows) >= np.array(optimum.rows) - 1e-9).all()
    rows = {row[0]: dict(zip(statements.columns, row, strict=True)) for row in statements.rows}
    assert (rows[10]["d*"], rows[10]["visits a day"] > 0.95) == (1, True)
    assert rows[16]["visits a day"] == pytest.approx(2 / 3, abs=0.02)
    assert rows[60]["visits below"] is not None
    for line in np.array(splits.rows).T[1:]:
        assert line.argmin() == 7
        assert line[3] < min(line[2], line[4])
