"""The folder of a batch as a whole: what may be in it already, and the file that marks it as a batch's."""

import json
import os
from pathlib import Path
from typing import Any

from .._files import atomic_write
from ..errors import InputError
from ..sampling.storage import store
from .catalogue.database import FILE_NAME as DATABASE_NAME
from .object_record import BATCH_FILE
from .objects import CATALOGUE_FILES, TOP_FILES


def refuse_input_folder(out: Path, source: Path | None) -> None:
    if source is not None and out.resolve() == source.resolve():
        raise InputError(f"{out} is the input folder. Choose another for the results.")


def refuse_other_results(out: Path, *, is_catalogue: bool) -> None:
    """Refuse to replace the files of a single run, or of the other kind of batch."""
    names = (*TOP_FILES, *CATALOGUE_FILES, store.FILE_NAME)
    earlier = [name for name in names if os.path.exists(out / name)]
    if earlier and not (out / BATCH_FILE).exists():
        raise InputError(
            f"{out} holds {', '.join(earlier)}, which no batch wrote. Choose another folder, or --overwrite."
        )
    was_catalogue = DATABASE_NAME in earlier
    if was_catalogue != is_catalogue and (was_catalogue or "backends.csv" in earlier):
        kind = "a catalogue or a screen" if was_catalogue else "a batch with a folder for each object"
        raise InputError(f"{out} holds the results of {kind}. Choose another folder, or --overwrite.")


def remove_catalogue(out: Path) -> None:
    if (out / DATABASE_NAME).exists():
        for name in CATALOGUE_FILES:
            (out / name).unlink(missing_ok=True)


def write_batch_file(out: Path, settings: dict[str, Any], exclude: list[str]) -> None:
    content = json.dumps({"settings": settings, "exclude": exclude})
    try:
        out.mkdir(parents=True, exist_ok=True)
        atomic_write(out / BATCH_FILE, content, shared=True)  # many shards write it at once
    except OSError as error:
        raise InputError(
            f"{out}: cannot write results there ({error.strerror}). Mend that, or choose another folder."
        ) from None


def read_batch_file(out: Path) -> tuple[dict[str, Any], list[str]]:
    """The settings and the patterns to exclude that the batch was last given."""
    path = out / BATCH_FILE
    try:
        stored = json.loads(path.read_bytes())
        return dict(stored["settings"]), list(stored["exclude"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{out} holds no batch to merge. Give the --out of the shards.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Mend that and try again.") from None
    except (ValueError, RecursionError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: damaged ({error}). Run any one shard again, which writes it anew."
        ) from None
