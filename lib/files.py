"""Write a file so that it appears whole or not at all."""

import os
import stat
import time
import uuid
from contextlib import suppress
from glob import escape
from pathlib import Path

_ABANDONED = 600  # seconds after which a temporary file belongs to no living writer


def writable(path: str | os.PathLike) -> Path:
    """Return the file that `path` names or links to, if it can be written."""
    path = Path(os.path.realpath(Path(path).expanduser()))
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file, such as {path / 'result.nc'}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to hold {path.name}. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"The folder {path.parent} is read-only. Choose another.")
    if os.path.lexists(path) and not path.is_file():
        raise OSError(f"{path} is not an ordinary file. Choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"{path} is read-only. Choose another name.")
    return path


def write_whole(path: str | os.PathLike, content: bytes) -> None:
    """Put `content` in a file. An older one stays intact until then, and hands on its permissions and owner."""
    path = writable(path)
    stem = f".{path.name[:50]}"  # short enough to leave room for the rest of the name
    partial = path.with_name(f"{stem}.{uuid.uuid4().hex}.partial")
    try:
        if not _write_unnamed(partial, content):
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        _inherit(partial, path)
        partial.replace(path)
    except OSError as error:
        advice = "An older file of that name is unharmed. Make room, or choose another place"
        raise OSError(error.errno, f"{error.strerror}. {advice}", str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
    for leftover in path.parent.glob(f"{escape(stem)}.{'?' * 32}.partial"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED:
                leftover.unlink()


def write_into(folder: str | os.PathLike, name: str, content: bytes) -> None:
    """`write_whole` for the file `name` in a folder, which is made if need be."""
    Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    write_whole(Path(folder, name), content)


def _write_unnamed(path: Path, content: bytes) -> bool:
    """Name a file only once it is written, so that a killed process leaves nothing. Not every system can."""
    try:
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return False
    with open(descriptor, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(descriptor)
        try:  # Python follows the link in /proc only if it is given some descriptor
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            return False
    return True


def _inherit(new: Path, old: Path) -> None:
    """Copy the group, the owner and the permissions, as far as this user and this file system allow."""
    if old.exists():
        status = old.stat()
        for owner, group in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(AttributeError, OSError):
                os.chown(new, owner, group)
        with suppress(OSError):
            new.chmod(stat.S_IMODE(status.st_mode))
