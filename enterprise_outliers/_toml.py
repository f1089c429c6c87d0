"""Reading users' TOML files, and writing lines for them."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError


def read_toml(path: Path, *, quoted_example: str) -> dict[str, Any]:
    """The file's content. `quoted_example` is a line with a name in quotes, for a message about syntax."""
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode(json.detect_encoding(raw)).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Text needs quotes, and so does a name with "+", "." or a '
            f"space: {quoted_example}."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: nested too deeply, or a number is far too long. Is it the right file?"
        ) from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it. Is it the right file?") from None


def toml_line(key: str, value: Any) -> str:
    """`key = value` on one line, which can be added to a file without changing what its other lines mean."""
    return f"{toml_key(key)} = {_toml_value(value)}"


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_line(*item) for item in value.items()) + " }" if value else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    # JSON spells text and finite numbers as TOML does, but for one control character.
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
