"""Reading text as people save it, and writing files so that none is left half-written."""

import codecs
import errno
import hashlib
import json
import os
import re
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from irp_gym.errors import InputError, check_size

PathLike: TypeAlias = str | os.PathLike[str]
_Record = TypeVar("_Record")

MAX_FILE_BYTES = 200_000_000
MAX_JSON_BYTES = 50_000_000
MAX_JSON_DEPTH = 20

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MARKS = (  # UTF-32 comes first, because its mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STARTS_OF_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # The second is the old xls.
_START_OF_GZIP = b"\x1f\x8b"
_NOT_TEXT = {  # How other kinds of file begin.
    _STARTS_OF_WORKBOOKS: "a workbook or a zip archive",
    (_START_OF_GZIP, b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "compressed",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF8"): "a PDF document or a picture",
    (b"PAR1\x15", b"ARROW1", b"SQLite format", b"\x89HDF", b"\x93NUMPY"): "a binary data file",
}
_START_OF_JSON = re.compile(r"""\s*(\{\s*("[^"\n]*"\s*:|\}\s*$)|\[\s*([\[{]|\]\s*$|[-\d.]+\s*,))""")
_START_OF_XML = re.compile(rb"\s*<(\?xml|!--|!DOCTYPE|\w[^<>]*>\s*<|\w[^<>]*\sxmlns)")
# What Windows-1252 makes of other encodings, and Western text seldom has: three accents or signs
# in a row, a sign between two letters, or the two bytes of a letter in UTF-8 or GBK.
_NOT_WESTERN = re.compile(r"[¡-ª¬-º¼-ÿ]{3}|[A-Za-z][£¥¯³¹¼½¾¿ƒ†‡‰][A-Za-z]|[Ã¨][¡-¿]")


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    file = Path(path)
    try:
        size = file.stat().st_size
        check_size(f"{file}: size in bytes", size, limit, "Use a smaller file.")
        with file.open("rb") as stream:
            data = stream.read(size + 1)
            if len(data) > size:  # A pipe has no size until it is read.
                data += stream.read(limit - size)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    check_size(f"{file}: size in bytes", len(data), limit, "Use a smaller file.")
    return data


def decode(data: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32; failing those, Windows-1252 with a warning."""
    for beginnings, kind in _NOT_TEXT.items():
        if data.startswith(beginnings):
            raise InputError(f"{path}: is {kind}, but a text file is needed here.")
    chosen = encoding or _marked_encoding(data)
    cure = "Save it as UTF-8, or name its code page with --encoding, such as cp1250."
    try:
        return data.decode(chosen or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}. {cure}") from None
    except UnicodeError:
        if chosen:
            raise InputError(f"{path}: is not valid {chosen}. {cure}") from None
    text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is a binary file or is damaged, but text is needed here.")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. {cure}")
    warnings.warn(f"{path}: read as Windows-1252. If names look wrong: {cure}", stacklevel=2)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def is_workbook(data: bytes) -> bool:
    return data.startswith(_STARTS_OF_WORKBOOKS)


def is_gzipped(data: bytes) -> bool:
    return data.startswith(_START_OF_GZIP)


def looks_like_xml(data: bytes) -> bool:
    """Whether it begins as XML does, once any byte-order mark and UTF-16's zeros are dropped."""
    return _START_OF_XML.match(data[:4000].translate(None, b"\0\xef\xbb\xbf\xfe\xff")) is not None


def looks_like_json(text: str) -> bool:
    return _START_OF_JSON.match(text) is not None


def read_json(path: PathLike) -> dict[str, Any]:
    """The JSON object in a file."""
    return parse_json(decode(read_bytes(path, MAX_JSON_BYTES), path), path)


def parse_json(text: str, path: PathLike) -> dict[str, Any]:
    """Parse a JSON object, refusing repeated fields and deep nesting."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, value in pairs:
            if name in fields:
                raise InputError(f"{path}: the field {name!r} is given twice. Keep one.")
            fields[name] = value
        return fields

    too_deep = InputError(f"{path}: is nested deeper than the limit of {MAX_JSON_DEPTH} levels.")
    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        fault = re.sub(" at$", " there", error.msg)
        raise InputError(f"{path}: {where}: not valid JSON: {fault}.") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: holds a number with too many digits.") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold a JSON object, in braces.")
    layer: list[Any] = [data]
    for _ in range(MAX_JSON_DEPTH):
        children = (item.values() if isinstance(item, dict) else item for item in layer)
        layer = [child for group in children for child in group if isinstance(child, dict | list)]
    if layer:
        raise too_deep
    return data


def check_format(data: dict[str, Any], path: PathLike, current: int) -> None:
    """Refuse stored data whose format version this release cannot read."""
    version: Any = data.get("format")
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f'{path}: format: must be a version number. Add "format": {current}.')
    if version > current:
        raise InputError(f"{path}: format {version} is from a later release. Upgrade irp-gym.")


def read_stored(
    path: PathLike, parse: Callable[[Any, PathLike], _Record], current: int, cure: str
) -> _Record:
    """Read a JSON file that irp-gym wrote. If it is damaged, the error ends with the `cure`."""
    data: dict[str, Any] = {}
    try:
        check_format(data := read_json(path), path, current)
        return parse(data, path)
    except InputError as error:
        if isinstance(version := data.get("format"), int | float) and version > current:
            raise
        raise type(error)(f"{str(error).rstrip('.')}. The file is damaged. {cure}") from None


def check_new(path: PathLike, overwrite: bool) -> None:
    """Refuse to write over a file unasked."""
    if not overwrite and Path(path).exists():
        raise InputError(f"{path}: exists already. Choose another name, or pass --overwrite.")


def check_writable(path: PathLike) -> None:
    """Refuse a file that could not be saved, before the long work that makes it."""
    try:
        folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Choose another folder."
        ) from None


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Report a failed write in this block as a fault of `path`, and not of some draft of it."""
    try:
        yield
    except Exception as error:
        if (cause := _system_error_behind(error)) is None:
            raise
        cure = " Free some space, or write elsewhere." if is_disk_full(cause) else ""
        raise InputError(f"{path}: cannot be written: {cause.strerror or cause}.{cure}") from cause


def _system_error_behind(error: BaseException | None) -> OSError | None:
    """A library may hide a failed write, by failing again as it tidies up."""
    if error is None or isinstance(error, OSError):
        return error
    return _system_error_behind(error.__context__)


def is_disk_full(error: OSError) -> bool:
    """Whether a write failed for lack of room. `tempfile` says so only in words."""
    return error.errno in _NO_ROOM or "No usable temporary directory" in str(error)


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path; the draft takes the place of `path` once it is complete."""
    target = Path(path)
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{target.suffix}")
    try:
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


@contextmanager
def folder_for_drafts(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, which is removed with whatever is left in it."""
    with writing(parent):
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".draft-", dir=parent)).absolute()
    try:
        yield folder
    finally:
        shutil.rmtree(folder)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def digest(data: object) -> str:
    """A hash of anything that JSON can hold. It is short enough for a file's name."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def write_json(path: PathLike, data: Any) -> None:
    """Write JSON atomically, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False)
    numbers = re.compile(r"\[\n[-+\d.eE,\s]+\]")  # No JSON string holds a raw line break.
    write_text(path, numbers.sub(lambda match: json.dumps(json.loads(match[0])), text) + "\n")
