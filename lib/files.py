"""Write a file so that it appears whole or not at all."""

import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path

_ABANDONED = 600  # seconds after which a temporary file belongs to no living writer


def writable(path: str | os.PathLike) -> Path:
    """Return the file that `path` names or links to, if it can be written."""
    path = Path(os.path.realpath(Path(path).expanduser()))
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file, such as {path / 'result.nc'}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to hold {path.name}. Create it first.")
    if os.path.lexists(path) and not path.is_file():
        raise OSError(f"{path} is not an ordinary file. Choose another name.")
    for place in path.parent, path:
        if place.exists() and not os.access(place, os.W_OK):
            raise PermissionError(f"{place} is read-only. Choose another place.")
    return path


def write_whole(path: str | os.PathLike, content: bytes) -> None:
    """Put `content` in a file. An older one stays intact until then, and hands on its permissions and owner.

    A process that is killed in mid-write leaves a hidden file, which a later write into that folder clears away.
    """
    path = writable(path)
    partial = path.with_name(f".{uuid.uuid4().hex}.pulses-partial")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError, AttributeError):  # there is no older file, or this user or this system can do no more
            shutil.copymode(path, partial)
            os.chown(partial, -1, path.stat().st_gid)
            os.chown(partial, path.stat().st_uid, -1)
        partial.replace(path)
    except OSError as error:
        advice = "An older file of that name is unharmed. Make room, or choose another place"
        raise OSError(error.errno, f"{error.strerror}. {advice}", str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
    for leftover in path.parent.glob(".*.pulses-partial"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED:
                leftover.unlink()


def write_into(folder: str | os.PathLike, name: str, content: bytes) -> None:
    """`write_whole` for the file `name` in a folder, which is made if need be."""
    Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    write_whole(Path(folder, name), content)
