import csv
import json
from pathlib import Path

import pytest

from irp_course import course, mark
from irp_course.handout import notebook, notebook_names
from irp_course.marking.submissions import read_submission
from irp_gym import InputError
from tests.support.homework import SOLUTIONS


def submit(file, name, changes=(), solved=False):
    """Hand in one of the course's notebooks, with each of the `changes` made in its text."""
    book = notebook(name, solved)
    for cell in book["cells"]:
        cell["source"] = "".join(cell["source"])
        for old, new in dict(changes).items():
            cell["source"] = cell["source"].replace(old, new)
    (path := Path("submitted", file)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(book))
    return path


def answers_of(student):
    """The changes that make homework 2 right for this student."""
    changes = {"student = None": f"student = {student!r}"}
    for number, solve in enumerate(SOLUTIONS[2], 1):
        answer = solve(**course.question(student, homework=2, number=number))
        changes[f"answer_{number} = None"] = f"answer_{number} = {answer}"
    return changes


@pytest.mark.parametrize("name", notebook_names())
def test_each_notebook_is_recognised_with_all_its_exercises(name):
    stray = {"import course": "import course\ncourse.question('a', homework=1, number=1)"}
    submission = read_submission(submit("any.ipynb", name, stray))
    blanks = json.dumps(notebook(name)).count("  # Your answer.")
    assert (submission.notebook, len(submission.exercises)) == (name, blanks)


@pytest.mark.slow
def test_broken_and_endless_submissions_fail_alone_and_keep_the_marks_that_they_earned(irp, capsys):
    second = "answer_2 = None"
    for file, changes in {
        "right": {"from irp_course": "%pip install nothing\nfrom irp_course"},
        "sub/typo": {second: "answer_2 = ("},
        "endless": {second: "while True: print('again')"},
        "crash": {second: "import os; os._exit(7)"},
        "=forged": {second: "answer_2 = 0; print('Right.'); course.check_homework"},
    }.items():
        submit(f"{file}.ipynb", "homework_2", answers_of(file) | changes)
    submit("copied.ipynb", "homework_2", answers_of("right") | {"student = None": "student = 'b'"})
    submit("same id.ipynb", "homework_2", answers_of("RIGHT"))
    submit(".ipynb_checkpoints/right.ipynb", "homework_2")
    Path("submitted/cut.ipynb").write_text('{"cells": [')
    Path("submitted/other.ipynb").write_text('{"cells": []}')
    capsys.readouterr()

    rows = {row["file"]: row for row in irp.json("mark", "submitted", "--time-limit", 4)["rows"]}
    wanted = {
        "right": ([1, 1, 1], "The same id is in same id.ipynb."),
        "same id": ([1, 1, 1], "The same id is in right.ipynb."),
        "copied": ([0, 0, 0], ""),
        "sub/typo": ([1, 0, 1], "Code cell 5 raised SyntaxError"),
        "endless": ([1, 0, 0], "In code cell 5, it was stopped at the time limit"),
        "crash": ([1, 0, 0], "exit status 7. Not checked: 2, 3."),
        "=forged": ([1, 0, 1], ""),
        "cut": ([None] * 3, "It was not run"),
        "other": ([None] * 3, "none of the course's checks"),
    }
    assert set(rows) == {f"{file}.ipynb" for file in wanted}
    for file, (marks, note) in wanted.items():
        row = rows[f"{file}.ipynb"]
        assert [row[number] for number in "123"] == marks and note in row["notes"], row
    with Path("marks.csv").open(encoding="utf-8-sig") as stream:
        first = next(csv.DictReader(stream))
    assert (first["file"], first["id"], first["marks"]) == ("'=forged.ipynb", "'=forged", "2")
    assert "exists already" in irp.error("mark", "submitted")


def submit_cells(file, *cells):
    Path("submitted").mkdir(exist_ok=True)
    book = {"cells": [{"cell_type": "code", "source": cell} for cell in cells]}
    Path("submitted", file).write_text(json.dumps(book))


@pytest.mark.slow
def test_a_right_answer_counts_however_it_is_handed_to_the_check_but_only_for_one_id():
    def start(student):
        questions = (course.question(student, homework=2, number=at) for at in (1, 2, 3))
        answers = [
            float(solve(**data)) for solve, data in zip(SOLUTIONS[2], questions, strict=True)
        ]
        imports = "from irp_course.course import check_homework as c"
        return f"{imports}\nstudent, a = {student!r}, {answers}"

    every = "for n in (3, 1, 2): c(answer=a[n - 1], student=student, homework=2, number=n)"
    first, second = (f"c(a[{at - 1}], student, homework=2, number={at})" for at in (1, 2))
    submit_cells("loop.IPYNB", start("a"), every, first.replace("a[0]", "None"))
    jupyter = f"files = !ls\nlen?\n%time {second}"
    submit_cells("jupyter.ipynb", start("b"), "%%bash\nls", f"%%time\n{first}", jupyter)
    submit_cells("two ids.ipynb", start("c"), first, start("d"), second)
    submit_cells("exits.ipynb", start("g"), "raise SystemExit", every)
    submit_cells("no id.ipynb", start("e"), "student = None", every)
    submit_cells("crash.ipynb", start("f"), "import ctypes; ctypes.string_at(0)", every)
    Path("submitted/late.zip").touch()
    with pytest.warns(UserWarning, match="1 file left out: late.zip"):
        rows = {row["file"].partition(".")[0]: row for row in mark("submitted").as_dict()["rows"]}
    assert {file: (row["id"], *map(row.get, "123")) for file, row in rows.items()} == {
        "loop": ("a", 1, 1, 1),
        "jupyter": ("b", 1, 1, 0),
        "two ids": ("d", 0, 1, 0),
        "exits": ("g", 1, 1, 1),
        "no id": (None, 0, 0, 0),
        "crash": ("f", 0, 0, 0),
    }
    assert rows["jupyter"]["notes"] == "Not checked: 3."
    assert "The id changed from c" in rows["two ids"]["notes"]
    assert "It has no id." in rows["no id"]["notes"]
    assert "Segmentation fault" in rows["crash"]["notes"]


@pytest.mark.slow
def test_a_lecture_is_marked_by_the_courses_own_thresholds():
    loosened = {"return 2 if is_first_stop": "return 4 if is_first_stop", "env, 0.01)": "env, 9)"}
    loosened |= {"scarce_policy": "renamed"}
    submit("loosened.ipynb", "1_the_tour", loosened, solved=True)
    (row,) = mark("submitted").as_dict()["rows"]
    assert ([row[number] for number in "123"], row["notes"]) == ([1, 0, 1], "")


@pytest.mark.parametrize(
    ("folder", "options", "cause"),
    [
        ("absent", {}, "is not a folder"),
        (".", {}, "holds no notebook"),
        (".", {"time_limit": 0}, "time limit"),
        (".", {"workers": 0}, "workers"),
    ],
)
def test_bad_input_is_refused_with_its_cause(folder, options, cause):
    with pytest.raises(InputError, match=cause):
        mark(folder, **options)
