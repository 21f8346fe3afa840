"""Calibrated, flagged, traceable archives from trace-gas instruments.

`open_results`, `read_raw` and `integrate` are for notebooks. They are imported when they are first
used, so that the program and the pipeline's jobs start without them.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from airchive.notebook import integrate, open_results, read_raw

__all__ = ["integrate", "open_results", "read_raw"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'airchive' has no attribute '{name}'")
    import airchive.notebook

    return getattr(airchive.notebook, name)


def __dir__() -> list[str]:
    return __all__
