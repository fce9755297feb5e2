import pytest


@pytest.mark.slow
def test_resume_says_from_which_step_it_goes_on(irp):
    command = ["train", "berman-larson-priority", "--algo", "q-learning", "--out", "run"]
    saved = irp.json(*command, "--steps", 2000)["steps"]
    spent = irp(*command, "--resume").err
    assert f"from step {saved:,}" in spent
    assert "budget is spent" in spent
    saved = irp.json(*command, "--resume")["steps"]
    further = irp.json(*command, "--resume", "--steps", 3 * saved)
    assert further["resumed_from_step"] == saved < further["steps"]
