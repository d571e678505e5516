"""Writing a file so that an interruption leaves the old one whole."""

import os
import uuid
from pathlib import Path

from lmjax.exceptions import InputError


def write_atomically(path: str | os.PathLike, content: bytes) -> None:
    target = Path(path)
    temporary = target.parent / f".{target.name}.{uuid.uuid4().hex}.tmp"
    try:
        with open(temporary, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Check that its folder exists and has room."
        ) from None
    finally:
        if temporary.exists():
            temporary.unlink()
