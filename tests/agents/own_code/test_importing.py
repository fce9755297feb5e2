from pathlib import Path

from agents.own_code.importing import OwnCode


def test_a_worker_does_not_start_the_benchmark_that_a_module_starts(write):
    start = "agents.benchmark(['study:x'], ['jaillet'], out='nested', seeds=1, workers=1)"
    write({"study.py": f"import agents\nx = len\n{start}\n"})
    OwnCode.of("study:x").import_afresh()
    assert not Path("nested").exists()
