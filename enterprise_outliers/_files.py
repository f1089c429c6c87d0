"""Writing files so that a crash or a full disk loses nothing."""

import os
from pathlib import Path


def atomic_write(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content` in one step, or leave it as it was.

    The partial file has a fixed name, so that the next write clears what a kill left: one writer at a time.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        with open(partial, "wb") as file:
            file.write(content.encode(errors="surrogateescape") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
