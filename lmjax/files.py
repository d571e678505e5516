"""Writing a file so that an interruption leaves the old one whole."""

import os
import shutil
import uuid
from pathlib import Path

from lmjax.exceptions import InputError


def write_atomically(path: str | os.PathLike, content: bytes) -> None:
    """A link keeps pointing at the file, and a file that is replaced keeps its permissions."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    temporary = target.parent / f".lmjax-{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
        with open(temporary, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check that its folder exists and has room."
        ) from None
    finally:
        if os.path.exists(temporary):
            temporary.unlink()
