"""The one way in which a file is written: whole, or not at all."""

import io
import os
import secrets
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias

from dina.errors import DinaError, quoted

Destination: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


def name_of(destination: object) -> str:
    """Check where a file is to go, and give its name; a buffer may have none."""
    if hasattr(destination, "write"):
        return name if isinstance(name := getattr(destination, "name", ""), str) else ""
    if not isinstance(destination, str | os.PathLike):
        raise DinaError(
            f"path must be the name of a file, or a buffer, not {quoted(destination)}."
        )
    if not (target := Path(destination).expanduser()).parent.is_dir():
        raise DinaError(
            f"Cannot write {str(target)!r}: its folder does not exist. Make the folder first."
        )
    return str(target)


def takes_text(destination: object) -> bool:
    """Tell a buffer of text from one of bytes."""
    return isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding")


def write(destination: Destination, content: bytes | str, verb: str = "write") -> None:
    """Write finished content to a buffer, or put it in the place of a file."""
    name, text = name_of(destination), takes_text(destination)
    if text and isinstance(content, bytes):
        raise DinaError("A Word file is bytes. Give a buffer such as io.BytesIO().")
    data = content.encode() if isinstance(content, str) else content
    try:
        if isinstance(destination, str | os.PathLike):
            _replace(Path(os.path.realpath(name)), data)
        else:
            destination.write(content if text else data)  # type: ignore[call-overload]
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise DinaError(
            f"Cannot {verb} {repr(name) if name else 'the buffer'}: {cause}. Close the file if "
            "it is open elsewhere, or choose another path."
        ) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    old = target.stat() if target.exists() else None
    if old and not target.is_file():
        raise OSError(0, "It is not a regular file")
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
        draft.unlink(missing_ok=True)


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Copy permissions, but never give one group's rights to another."""
    if draft.stat().st_gid != old.st_gid:
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
    draft.chmod(old.st_mode & (0o777 if draft.stat().st_gid == old.st_gid else 0o707))
