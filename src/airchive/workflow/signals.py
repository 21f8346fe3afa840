"""Ending a run, with all of its processes, at Ctrl-C, a closed terminal or a time limit."""

import signal
import threading
from contextlib import suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SECONDS_TO_CANCEL = 15  # Slurm allows 30 by default, from SIGTERM to SIGKILL

STOPPED = threading.Event()


def stop_at_signals() -> None:
    """Have each signal end the local jobs and make Snakemake cancel those on a cluster.

    At SIGTERM, Snakemake by itself waits for its jobs, which outlasts a scheduler's patience. Its
    handler can also wait for ever on its own lock. A signal that is ignored (nohup) stays so.
    """
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    for each in _SIGNALS:  # `timeout` sends two, and the second must not cut the cancelling short
        signal.signal(each, signal.SIG_IGN)
    STOPPED.set()
    signal.signal(signal.SIGALRM, _stop_waiting)
    signal.alarm(_SECONDS_TO_CANCEL)
    _kill_children()
    raise KeyboardInterrupt


def _stop_waiting(number: int, frame: FrameType | None) -> None:
    """After it has cancelled, Snakemake waits for a thread that can sleep for minutes."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(2)  # time for a last message; this alarm ends the process
    _kill_children()
    raise KeyboardInterrupt


def _kill_children() -> None:
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
