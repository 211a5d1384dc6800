"""The one progress bar."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], total: int | None, unit: str) -> Iterable[T]:
    """A bar on standard error once the work has taken a second, unless that goes to a file or a pipe."""
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=1, mininterval=1, disable=None)
