"""One run at a time in a project."""

import errno
import fcntl
import os

from airchive.errors import InputError
from airchive.project.layout import STATE


def lock_project() -> None:
    """Take the project's lock, and hold it until this process ends.

    The system frees it however the process ends. Snakemake's own lock would have to be cleared by
    hand after a kill. A file system without locks goes unguarded.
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
