"""Capture the warnings of one thread, which ``catch_warnings`` cannot do safely.

It changes the state of the whole process, and threads that exit it out of order restore each
other's state. So the first thread to capture enters it for all, and the last one exits it.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any


@dataclass(frozen=True, eq=False)
class _Listener:
    thread: threading.Thread = field(default_factory=threading.current_thread)
    others: list[threading.Thread] = field(default_factory=threading.enumerate)
    caught: list[Warning] = field(default_factory=list)


_LISTENERS: list[_Listener] = []
_LOCK, _CATCHING = threading.Lock(), ExitStack()


@contextmanager
def own_warnings() -> Iterator[list[Warning]]:
    """Gather the warnings of this thread, and of those that it starts."""
    listener = _Listener()
    with _LOCK:
        if not _LISTENERS:
            _CATCHING.enter_context(warnings.catch_warnings(action="always"))
            warnings.showwarning = partial(_deliver, warnings.showwarning)
        _LISTENERS.append(listener)
    try:
        yield listener.caught
    finally:
        with _LOCK:
            _LISTENERS.remove(listener)
            if not _LISTENERS:
                _CATCHING.close()


def _deliver(
    show: Callable[..., None], message: Any, *details: object, **more: object
) -> None:
    thread, listeners = threading.current_thread(), list(_LISTENERS)
    recipients = [listener for listener in listeners if listener.thread is thread]
    # A thread that was not there before is taken for the estimator's own.
    recipients = recipients or [
        listener for listener in listeners if thread not in listener.others
    ]
    if recipients:
        recipients[-1].caught.append(message)
    else:
        show(message, *details, **more)
