"""One run at a time in a project."""

import errno
import fcntl
import os

from airchive.errors import InputError
from airchive.project.layout import STATE


def lock_project() -> int:
    """Take the project's lock, and return its file descriptor.

    The system frees it when the last process that holds the descriptor ends, however it ends, so
    there is never a lock to clear by hand. A file system without locks goes unguarded.
    """
    STATE.mkdir(exist_ok=True)
    descriptor = os.open(STATE / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            os.close(descriptor)
            raise InputError(
                "Another run is already working in this folder. Wait until it ends or stop it, "
                "then run again."
            ) from None
    return descriptor
