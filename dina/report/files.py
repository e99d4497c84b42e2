"""The one way in which a file is written: whole, or not at all."""

import errno
import io
import os
import secrets
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

from dina.errors import DinaError, quoted

Destination: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_REMEDIES = {
    errno.ENOSPC: "Make room on the disk, or choose another path.",
    errno.EACCES: "Close the file if it is open elsewhere, make it writable, or choose "
    "another path.",
}


def is_buffer(destination: object) -> bool:
    """Tell a buffer from a path, some kinds of which have a ``write`` method too."""
    return hasattr(destination, "write") and not isinstance(destination, os.PathLike)


def takes_text(destination: object) -> bool:
    """Tell a buffer of text from one of bytes, or from a path."""
    return is_buffer(destination) and (
        isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding")
    )


def name_of(destination: object, verb: str = "write") -> str:
    """Check where a file is to go, and give its name; a buffer may have none."""
    if is_buffer(destination):
        return name if isinstance(name := getattr(destination, "name", ""), str) else ""
    if not isinstance(destination, str | os.PathLike):
        raise DinaError(
            f"path must be the name of a file, or a buffer, not {quoted(destination)}."
        )
    if not os.path.isdir((target := Path(os.path.expanduser(destination))).parent):
        raise DinaError(
            f"Cannot {verb} {str(target)!r}: its folder does not exist. Make the folder first."
        )
    return str(target)


def write(destination: Destination, content: bytes | str, verb: str = "write") -> None:
    """Write finished content to a buffer, which stays open, or in the place of a file."""
    name, text = name_of(destination, verb), takes_text(destination)
    if text and isinstance(content, bytes):
        raise DinaError(
            "A Word file is bytes, and this buffer takes text. Give io.BytesIO(), or a file "
            'opened with "wb".'
        )
    data = content.encode() if isinstance(content, str) else content
    try:
        if is_buffer(destination):
            buffer: Any = destination
            buffer.write(content if text else data)
        else:
            _to_path(Path(name), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        remedy = _REMEDIES.get(getattr(error, "errno", 0), "Choose another path.")
        if is_buffer(destination):
            remedy = "Give a path, or a buffer that is open for writing."
        raise DinaError(
            f"Cannot {verb} {repr(name) if name else 'the buffer'}: {cause}. {remedy}"
        ) from None


def _to_path(path: Path, data: bytes) -> None:
    old = path.stat() if path.exists() else None
    if old and not path.is_file():
        # A pipe or a device has no content to lose, and must not become a file.
        path.write_bytes(data)
        return
    # A rename would pass over the file's own protection.
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    try:
        _replace(Path(os.path.realpath(path)), data, old)
    except OSError as error:
        # A writable file may stand in a read-only folder, or be mounted by itself.
        if not (old and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY)):
            raise
        _overwrite(path, data, old.st_size)


def _replace(target: Path, data: bytes, old: os.stat_result | None) -> None:
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        # The draft is private until it has the permissions of the file it replaces.
        with open(
            draft, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)
        ) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if old:
            _inherit(draft, old)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _overwrite(path: Path, data: bytes, size: int) -> None:
    """Write in place, but claim the room first, so that a full disk costs nothing."""
    try:
        with path.open("ab") as file:
            file.write(data[size:])
    except OSError:
        os.truncate(path, size)
        raise
    with path.open("r+b") as file:
        file.write(data)
        file.truncate()


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Copy the owner and permissions, but never give one group's rights to another."""
    if draft.stat().st_gid != old.st_gid:
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
    draft.chmod(old.st_mode & (0o777 if draft.stat().st_gid == old.st_gid else 0o707))
    if draft.stat().st_uid != old.st_uid:
        with suppress(OSError):
            os.chown(draft, old.st_uid, -1)
