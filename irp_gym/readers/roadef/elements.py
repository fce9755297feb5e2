"""XML, plain or gzipped, as a tree of elements that know their lines."""

import gzip
import io
import math
import zlib
from array import array
from xml.parsers import expat

import numpy as np

from irp_gym.errors import InputError, TooLargeError, check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.files import PathLike, decode, is_gzipped, looks_like_xml
from irp_gym.helpers.text import abridged

MAX_UNPACKED_BYTES = 50_000_000
MAX_ELEMENTS = 300_000  # The numbers in lists take little memory, and do not count.
_LARGEST_NUMBER = 1e12
_LISTED_NUMBERS = ("int", "double")


class Element:
    """An element. Its `<int>` and `<double>` children are kept only as `listed` numbers."""

    __slots__ = ("children", "line", "listed", "tag", "text")

    def __init__(self, tag: str, line: int) -> None:
        self.tag, self.line, self.text = tag, line, ""
        self.children: list[Element] = []
        self.listed = array("d")

    def fault(self, words: str) -> InputError:
        return InputError(f"line {self.line}: <{abridged(self.tag)}> {words}")

    def has(self, tag: str) -> bool:
        return any(child.tag == tag for child in self.children)

    def child(self, tag: str) -> "Element":
        if len(found := [child for child in self.children if child.tag == tag]) != 1:
            raise self.fault(f"needs one <{tag}>, but has {len(found) or 'none'}.")
        return found[0]

    def number(self, tag: str, default: float | None = None) -> float:
        """The number in a child. With a `default`, the child may be missing."""
        return default if default is not None and not self.has(tag) else self.child(tag).value()

    def numbers(self) -> FloatArray:
        if self.children or self.text.strip():
            raise self.fault("should hold only <int> or <double> elements.")
        return np.array(self.listed)

    def value(self) -> float:
        try:
            value = float(self.text)
        except ValueError:
            value = math.nan
        if not 0 <= value <= _LARGEST_NUMBER or self.children or self.listed:
            raise self.fault(f"should be a number from 0 to 10^12, not {abridged(self.text)!r}.")
        return value


def xml_text(data: bytes, path: PathLike, encoding: str | None) -> str:
    """The text of an XML file, which is unpacked if it is gzipped."""
    if is_gzipped(data):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: is a damaged or incomplete gzip file.") from None
        if len(data) > MAX_UNPACKED_BYTES:
            limit = f"the limit of {MAX_UNPACKED_BYTES:,} bytes"
            raise TooLargeError(f"{path}: unpacks to more than {limit}. Use a smaller file.")
        if not looks_like_xml(data):
            raise InputError(f"{path}: is compressed, and holds no XML. Unpack it first.")
    return decode(data, path, encoding)


def parse_xml(text: str) -> Element:
    """The root element. A document type is refused, since its entities can take any memory."""
    parser, open_elements, count = expat.ParserCreate(), [Element("", 0)], 0
    number = Element("", 0)  # It stands for each listed number in turn, which saves much time.
    pieces: list[str] = []

    def refuse_document_type(*_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: has a document type (<!DOCTYPE>), which is not "
            "allowed. The ROADEF challenge's files have none."
        )

    def start(tag: str, _: object) -> None:
        nonlocal count
        if open_elements[-1] is number:
            raise number.fault("should hold only a number.")
        if tag in _LISTED_NUMBERS and count:
            number.tag, number.line = tag, parser.CurrentLineNumber
            open_elements.append(number)
        else:
            check_size("XML elements", count := count + 1, MAX_ELEMENTS, "Use a smaller file.")
            open_elements.append(Element(tag, parser.CurrentLineNumber))
        pieces.clear()

    def end(_: str) -> None:
        element = open_elements.pop()
        element.text = "".join(pieces)
        pieces.clear()
        if element is number:
            open_elements[-1].listed.append(number.value())
        else:
            open_elements[-1].children.append(element)

    # The parser builds all of an element's attributes before we hear of them.
    check_size("XML attributes", text.count("="), MAX_ELEMENTS, "Use a smaller file.")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_document_type
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        where, fault = f"line {error.lineno}, column {error.offset + 1}", expat.ErrorString
        raise InputError(f"{where}: damaged or incomplete XML: {fault(error.code)}.") from None
    return open_elements[0].children[0]
