"""The instance, the cluster settings and the user's files that several test modules need."""

TOUR = "berman-larson-priority"
LOCAL_ONLY = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# A user's method and its files. The offer of 12 needs every file, and the top level's change to
# another module.
FILES = {
    "method.py": """
import importlib, multiprocessing, os, pickle
import beside

beside.SETTINGS["offer"] = 3

class Weights:
    pass

def half(number):
    return number // 2

def plain(env):
    from tools.late import more

    assert pickle.loads(pickle.dumps((Weights(), half)))[1] is half  # As `torch.save` would.
    offer = beside.SETTINGS["offer"] + more() + importlib.import_module("by_name").FIVE
    return lambda observation: offer

def trainer(env):
    # This starts a process as `SubprocVecEnv` does, and needs no torch.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(beside.double, [2]).get(timeout=20) == 4
        assert pool.apply_async(half, [2]).get(timeout=20) == 1
    return plain(env)

def deadly(env):
    os._exit(7)
""",
    "beside.py": "SETTINGS = {}\ndef double(number):\n    return 2 * number\n",
    "tools/late.py": "from .deep import FOUR\ndef more():\n    return FOUR\n",
    "tools/deep.py": "from last import FOUR\n",
    "last.py": "import pathlib\nFOUR = int(pathlib.Path('data/four.txt').read_text())\n",
    "data/four.txt": "4",
    "by_name.py": "FIVE = 5\n",
}
