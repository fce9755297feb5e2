import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from irp_gym import InputError, load_instance
from irp_gym.helpers import processes
from irp_gym.helpers.processes import TimeLimitExceeded, call_in_process

pytestmark = pytest.mark.slow


def test_it_returns_the_result_or_raises_the_input_error():
    assert call_in_process(os.getpid) != os.getpid()
    with pytest.raises(InputError, match="nowhere"):
        call_in_process(lambda: load_instance("nowhere"))


def test_a_function_that_stops_the_timer_is_killed_all_the_same(monkeypatch):
    monkeypatch.setattr(processes, "_SPARE_SECONDS", 2)
    code = "import faulthandler, time; faulthandler.cancel_dump_traceback_later(); time.sleep(20)"
    with pytest.raises(TimeLimitExceeded):
        call_in_process(lambda: exec(code), 0.5)


@pytest.mark.skipif(os.name != "posix", reason="Only there do processes have groups.")
def test_the_processes_that_it_started_end_with_it():
    code = "import time; time.sleep(1.5); open('survived', 'w')"
    call_in_process(lambda: subprocess.Popen([sys.executable, "-c", code]).pid)
    time.sleep(2)
    assert not Path("survived").exists()
