"""The templates that users start from."""

import pytest

from irp_gym import load_instance


@pytest.mark.parametrize("file", ["t.csv", "t.tsv", "t.xlsx"])
@pytest.mark.parametrize("problem", ["tour", "fleet"])
def test_a_template_is_an_instance_and_converts(irp, file, problem):
    irp("template", file, "--problem", problem)
    irp("convert", file, "--out", "t.json")
    assert load_instance("t.json").problem == problem
    assert irp.json("solve", file) == irp.json("solve", "t.json")
    assert irp.json("solve", file, "--with", "unit=50") != irp.json("solve", file)
    assert "exists already" in irp.error("template", file)
