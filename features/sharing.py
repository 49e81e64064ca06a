"""Work that many series have in common, done once in a process.

The series of a portfolio mostly have the same days, calendar and weather. A function that is marked
`shared` keeps its results, and looks them up by the whole content of its arguments. A changed
value is therefore a different key, and no result can be stale. The arrays of a result are made
read-only, so that one series cannot change what the next one gets.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from threading import Lock
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

# The results that were used longest ago are dropped once there are more than this many.
_MOST_RESULTS = 128
# They are also dropped once their arrays and those of their keys take more memory than this.
_MOST_BYTES = 96 * 2**20


@dataclass(frozen=True)
class _ArrayKey:
    """A copy of an array as a key. Its bytes are compared but not hashed, which would be slow."""

    layout: tuple[Hashable, ...]
    content: bytes = field(hash=False)


class _Entry(NamedTuple):
    result: Any
    size: int


_entries: OrderedDict[Hashable, _Entry] = OrderedDict()
_size = 0  # of all the entries together
_lock = Lock()


def shared(function: Callable[P, T]) -> Callable[P, T]:
    """Keep the results of a function that depends on nothing but its arguments.

    Arguments may be arrays of numbers, hashable values that never change, and dicts, lists and
    tuples of those. A grid or a calendar is compared by identity, so it should itself be the result
    of a shared function. The result must not be a view of an array that the caller may change.
    """

    @wraps(function, updated=())
    def look_up(*args: P.args, **kwargs: P.kwargs) -> T:
        key = function, _key(args), _key(kwargs)
        with _lock:
            if entry := _entries.get(key):
                _entries.move_to_end(key)
        if entry is None:
            result = function(*args, **kwargs)
            entry = _Entry(result, _key_size(key) + _make_read_only(result, set()))
            _keep(key, entry)
        own: T = _with_own_dicts(entry.result)
        return own

    return look_up


def forget() -> None:
    """Drop all results, so that the next series is computed as the first of a process is."""
    global _size
    with _lock:
        _entries.clear()
        _size = 0


def _keep(key: Hashable, entry: _Entry) -> None:
    global _size
    if entry.size > _MOST_BYTES // 2:  # It would push out most of the others.
        return
    with _lock:
        if _entries.setdefault(key, entry) is entry:  # Another thread may have been quicker.
            _size += entry.size
        while _size > _MOST_BYTES or len(_entries) > _MOST_RESULTS:
            _size -= _entries.popitem(last=False)[1].size


def _key(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # The strides count too, because the order of a sum, and so its rounding, follows them.
        return _ArrayKey((value.dtype, value.shape, value.strides), value.tobytes())
    if isinstance(value, dict):
        return tuple((name, _key(each)) for name, each in value.items())
    if isinstance(value, list | tuple):
        return tuple(_key(each) for each in value)
    return value


def _key_size(key: Any) -> int:
    if isinstance(key, tuple):
        return sum(_key_size(each) for each in key)
    return len(key.content) if isinstance(key, _ArrayKey) else 0


def _make_read_only(value: Any, seen: set[int]) -> int:
    """Protect all arrays within a result, and return their size in bytes."""
    if isinstance(value, str | float | int) or id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
        # A view keeps the whole of its base in memory.
        is_view = isinstance(value.base, np.ndarray)
        return _make_read_only(value.base, seen) if is_view else value.nbytes
    if isinstance(value, list | tuple):
        return sum(_make_read_only(each, seen) for each in value if id(each) not in seen)
    members = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    return sum(_make_read_only(each, seen) for each in members.values())


def _with_own_dicts(result: Any) -> Any:
    """Copy a dict, or each dict of a plain tuple, so that the caller may add to it."""
    if type(result) is tuple:
        return tuple(_with_own_dicts(each) for each in result)
    return result.copy() if isinstance(result, dict) else result
