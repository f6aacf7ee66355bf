"""JSON, CSV rows and file names, in which users' names stay plain text."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import orjson

from jade.arrays import Doubles
from jade.errors import StorageError, storage_error

_VALUES_PER_WRITE = 1_000_000
_MARK = re.compile(r"\s*(\S)\s*")


def write_json(path: Path, data: Any) -> None:
    path.write_bytes(orjson.dumps(data, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY) + b"\n")


def read_json(path: Path, kind: type = dict) -> Any:
    try:
        data = orjson.loads(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise storage_error("read", path, error) from error
    except orjson.JSONDecodeError as error:
        raise damaged(path, f"it is not valid JSON at line {error.lineno}") from error
    if not isinstance(data, kind):
        raise damaged(path, "it holds something else")
    return data


def read_json_items(path: Path) -> Iterator[Any]:
    """The items of a large array, one at a time. Parsed all at once, they take several times the file's size."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
        decoder, at, expected = json.JSONDecoder(), 0, "["
        while (mark := _MARK.match(text, at)) and mark[1] == expected:
            item, at = decoder.raw_decode(text, mark.end())
            expected = ","
            yield item
    except OSError as error:
        raise storage_error("read", path, error) from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not valid JSON ({error})") from error
    if expected == "[" or text[at:].strip() != "]":
        raise damaged(path, "it is not one whole JSON array")


def damaged(path: Path, cause: str) -> StorageError:
    return StorageError(f"{path} is truncated or corrupt: {cause}. Restore it from a backup, or make it again.")


def check_format(path: Path, found: object, known: int) -> None:
    if not isinstance(found, int) or found > known:
        raise StorageError(f"{path} has format version {found}, but this jade reads up to {known}. Upgrade jade.")


def cell(text: str) -> str:
    """A spreadsheet shows a leading apostrophe as text, where it would otherwise run a formula."""
    if text != "-" and text.startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def file_part(name: str) -> str:
    """A name as part of a file's name. Escapes keep different names apart."""
    return re.sub(r'[\\/:*?"<>|%]|^\.', lambda match: f"%{ord(match[0]):02X}", name)


def write_rows(file: BinaryIO, starts: Sequence[str], values: Doubles) -> None:
    """One line for each row of `values`, after its start."""
    step = max(1, _VALUES_PER_WRITE // max(1, values.shape[1]))
    for at in range(0, len(values), step):
        rows = _shortest(values[at : at + step])[2:-2].split(b"],[")
        file.write(b"".join([b"%b%b\n" % (start.encode(), row) for start, row in zip(starts[at : at + step], rows)]))


def write_long(file: BinaryIO, starts: Sequence[str], middles: Sequence[str], values: Doubles) -> None:
    """One line for each value: its row's start, its column's middle, then the value."""
    # Filling one template a row leaves all the work on single values to C.
    template = b"".join(b"\0" + middle.encode().replace(b"%", b"%%") + b"%b\n" for middle in middles)
    for start, row in zip(starts, values):
        file.write(template.replace(b"\0", start.encode()) % tuple(_shortest(row)[1:-1].split(b",")))


def _shortest(values: Doubles) -> bytes:
    """orjson writes the shortest text that reads back exactly, many times faster than `repr`."""
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
