"""Reading text as people save it, and writing files so that none is left half-written."""

import codecs
import json
import os
import re
import secrets
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from irp_gym.errors import InputError, check_size

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000
MAX_JSON_BYTES = 50_000_000
MAX_JSON_DEPTH = 20

_MARKS = (  # UTF-32 comes first, because its mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    if "\ufffd" in text or "\0" in text or _NOT_WESTERN.search(text):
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
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON: {error.msg}.") from None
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
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path; the draft takes the place of `path` once it is complete."""
    target = Path(path)
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, data: Any) -> None:
    """Write JSON atomically, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False)
    numbers = re.compile(r"\[\n[-+\d.eE,\s]+\]")  # No JSON string holds a raw line break.
    write_text(path, numbers.sub(lambda match: json.dumps(json.loads(match[0])), text) + "\n")
