"""Keep downloaded files in the user's cache, or in the folder that DINA_DATA names."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from dina.errors import DinaError

_Content = TypeVar("_Content")
_TIMEOUT = 30


def folder() -> Path:
    """Give the folder of the downloaded files, which need not exist yet."""
    if named := os.environ.get("DINA_DATA"):
        return Path(named).expanduser().absolute()
    # Imported late, since most users never download.
    import pooch

    return Path(pooch.os_cache("dina"))


def download(url: str, target: Path, read: Callable[[Path], _Content]) -> _Content:
    """Download and read a file. It becomes `target` only if `read` accepts it."""
    import pooch

    def failure(cause: str) -> DinaError:
        return DinaError(
            f"{target.name} is not in the folder {target.parent}, and it could not be "
            f"downloaded: {cause.rstrip('.')}. Get it from {url} and put it in that "
            "folder, or set DINA_DATA to a folder that has it."
        )

    if os.environ.get("DINA_OFFLINE", "") not in ("", "0"):
        raise failure("DINA_OFFLINE is set")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # Beside the target, so that the move is atomic and nobody reads half a file.
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            arrived = Path(scratch, target.name)
            pooch.HTTPDownloader(timeout=_TIMEOUT)(url, str(arrived), None)
            content = read(arrived)
            arrived.replace(target)
    except DinaError as error:
        raise failure(f"the server sent something else. {error}") from None
    # A transfer can fail in any layer, and urllib3's errors are no OSErrors.
    except Exception as error:
        raise failure(str(error) or type(error).__name__) from error
    return content
