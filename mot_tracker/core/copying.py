"""Base classes that let compiled objects be pickled, and copied quickly.

A class that is made by the hundred in each update, and is never part of a reference cycle, is
marked `acyclic`, so that the garbage collector passes it over.
"""

from __future__ import annotations

from copy import deepcopy
from typing import Any

from mot_tracker.core.native import mypyc_attr


@mypyc_attr(serializable=True, acyclic=True)
class Immutable:
    """Never changed once made, so copies of a tracker share it."""

    def __deepcopy__(self, memo: Any) -> Any:
        return self


@mypyc_attr(serializable=True, acyclic=True)
class Mutable:
    def __deepcopy__(self, memo: Any) -> Any:
        # A late detector has the node copy its tracker for each scan, and most fields are plain.
        original: Any = self
        make, arguments, fields = original.__reduce_ex__(2)[:3]
        memo[id(self)] = clone = make(*arguments)
        for name, value in fields.items():
            setattr(clone, name, _copied(value, memo))
        return clone


def _copied(value: Any, memo: Any) -> Any:
    """As `deepcopy`, which is slow on the many small things of a track."""
    if value is None or isinstance(value, (float, int, str, Immutable)):
        return value
    known = memo.get(id(value))
    if known is not None:
        return known
    if isinstance(value, Mutable):
        return value.__deepcopy__(memo)
    if type(value) is list:
        clone: list[Any] = []
        memo[id(value)] = clone  # first, since a member may lead back to it
        clone.extend([_copied(member, memo) for member in value])
        return clone
    if type(value) is tuple:
        return tuple([_copied(member, memo) for member in value])
    return deepcopy(value, memo)
