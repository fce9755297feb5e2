from agents.own_code.importing import OwnCode
from tests.agents.support import FILES


def test_only_the_files_that_a_method_names_travel(write):
    write(FILES | {"unrelated.py": "", "data/other.txt": "", "../outside.txt": ""})
    write({"tools/broken.py": "def (", "by_name.py": "NOT_BELOW = '../outside.txt'"})
    assert {name for _, name in OwnCode.of("method:trainer").files} == {*FILES, "tools/broken.py"}
