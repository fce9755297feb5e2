import pytest

import baselines


def test_tables_3_and_4_differ_only_at_the_misprints():
    example, table3, table4 = baselines.reproduce("berman-larson")
    assert example.rows[0][1] == pytest.approx(216.686, abs=1e-3)

    def differing(table, names, tolerance):
        return {
            (name, rate): round(ours, 2)
            for name in names
            for rate, printed, ours in zip(
                *map(table.column, ["CE2", f"{name} printed", f"{name} ours"]), strict=True
            )
            if abs(printed - ours) > tolerance
        }

    assert differing(table3, ["DP1", "FILLALL", "EXEM"], 0.025) == {
        ("DP1", 0.12): 227.40,
        ("FILLALL", 0.14): 232.80,
        ("FILLALL", 0.16): 237.52,
    }
    assert differing(table4, ["DP1", "DP2"], 0.05) == {
        ("DP1", 0.3): 498.94,
        ("DP2", 0.3): 498.94,
        ("DP1", 2.0): 831.53,
    }
