"""JSON files, and the errors for a saved file that is damaged or too new."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from jade.errors import StorageError, storage_error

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
