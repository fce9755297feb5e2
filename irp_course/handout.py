"""Writing the course into a student's folder: the notebooks, the sample files and the manual.

The package has each notebook once. An exercise is in it twice, in cells with the tags `student` and
`solved`, and the cells that explain the answers have the tag `solution`.
"""

import json
import re
from collections.abc import Iterator
from importlib.metadata import distribution
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike, atomic_write, write_text, writing

_HERE = Path(__file__).parent
NOTEBOOKS = _HERE / "notebooks"
_MANUAL = _HERE / "manual" if (_HERE / "manual").is_dir() else _HERE.parent / "docs"  # In a clone.
_UNKNOWN_ADDRESS = "git+URL"
_FORWARD_TO_CHECKS = '''\
"""The notebooks of releases 0.1 and 0.2 import this file. It gives them today's checks."""

from irp_course.course import *  # noqa: F403
'''


class Handout(NamedTuple):
    """The files that were `written`, and those that were `kept` though ours are different."""

    written: list[Path]
    kept: list[Path]
    old_checks: Path | None


def write_course(folder: PathLike, solved: bool = False) -> Handout:
    """Add the files that `folder` lacks. None that is there is overwritten."""
    if (root := Path(folder)).exists() and not root.is_dir():
        raise InputError(f"{root}: is a file. Name a folder for the course.")
    written, kept = [], []
    for name, contents in _files(solved):
        if not (target := root / name).exists():
            with atomic_write(target) as draft:
                draft.write_bytes(contents)
            written.append(target)
        elif not target.is_file() or target.read_bytes() != contents:
            kept.append(target)
    return Handout(written, kept, _update_old_checks(root))


def notebook(name: str, solved: bool = False) -> dict[str, Any]:
    """One of the package's notebooks, as the students get it or with its solutions."""
    book = json.loads((NOTEBOOKS / f"{name}.ipynb").read_text("utf-8"))
    left_out = {"student"} if solved else {"solved", "solution"}
    book["cells"] = [c for c in book["cells"] if left_out.isdisjoint(c["metadata"].get("tags", ()))]
    return book


def notebook_names() -> list[str]:
    return sorted(file.stem for file in NOTEBOOKS.glob("*.ipynb"))


def _files(solved: bool) -> Iterator[tuple[Path, bytes]]:
    address = _address_of_the_install()
    for name in notebook_names():
        text = json.dumps(notebook(name, solved), indent=1, ensure_ascii=False) + "\n"
        yield Path(f"{name}.ipynb"), text.replace(_UNKNOWN_ADDRESS, address).encode()
    for file in sorted(_MANUAL.glob("samples/*")):
        yield Path("samples", file.name), file.read_bytes()
    for file in sorted([*_MANUAL.glob("pictures/*.png"), *_MANUAL.glob("pictures/*.gif")]):
        yield Path("manual", "pictures", file.name), file.read_bytes()
    for file in sorted(_MANUAL.glob("*.md")):
        yield Path("manual", file.name), _for_the_folder(file.read_text("utf-8")).encode()


def _for_the_folder(page: str) -> str:
    """A page of the manual, with links that work where it is written.

    The source code and the API reference are not there, so links to those become plain text. The
    site's tables of contents become lists.
    """
    page = re.sub(r"\[([^\]]+)\]\((\.\.|api)/[^)]*\)", r"\1", page)
    page = re.sub(
        r"```\{toctree\}\n:caption: (.*?)\n.*?\n\n(.*?)```", _as_list, page, flags=re.DOTALL
    )
    return page.replace("](samples/", "](../samples/")


def _as_list(contents: re.Match[str]) -> str:
    lines = [f"## {contents[1]}\n"]
    for entry in contents[2].split():
        if entry.startswith("course/"):
            lines.append(f"- [{Path(entry).name}](../{Path(entry).name}.ipynb)")
        elif not entry.startswith("api/"):
            heading = (_MANUAL / f"{entry}.md").read_text("utf-8").partition("\n")[0]
            lines.append(f"- [{heading.removeprefix('# ')}]({entry}.md)")
    return "\n".join(lines)


def _address_of_the_install() -> str:
    """Where pip fetched irp-gym from, if a hosted notebook service could fetch it there too."""
    origin = json.loads(distribution("irp-gym").read_text("direct_url.json") or "{}")
    url, commit = origin.get("url", ""), origin.get("vcs_info", {}).get("commit_id")
    is_public = commit and url.startswith("https://") and "@" not in url
    return json.dumps(f"git+{url}@{commit}")[1:-1] if is_public else _UNKNOWN_ADDRESS


def _update_old_checks(root: Path) -> Path | None:
    """Earlier releases put their checks in the folder. Set those aside, and return where."""
    checks = root / "course.py"
    old = checks.read_bytes() if checks.is_file() else b""
    if b"def check_policy(" not in old:
        return None
    names = (root / f"course-old-{number}.py" for number in count(1))
    with writing(checks):
        kept = checks.rename(next(name for name in names if not name.exists()))
    write_text(checks, _FORWARD_TO_CHECKS)
    return kept
