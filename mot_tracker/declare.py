"""Declare a setting once; Python, ROS, the command line and the reference page all read that."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_: object) -> Callable[[Any], Any]:
        return lambda decorator: decorator


Group = TypeVar("Group")

_KINDS = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "tuple[float, ...]": "a list of numbers",
    "tuple[str, ...]": "a list of texts",
}


@dataclasses.dataclass(frozen=True)
class Setting:
    """One declaration. `kind` is the annotation as text, such as "float" or "tuple[str, ...]"."""

    name: str
    kind: str
    default: Any
    help: str
    range: tuple[float, float] | None
    choices: tuple[str, ...] | None
    unit: str

    @property
    def allowed(self) -> str:
        """What the setting takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.range:
            low, high = self.range
            return f"{_KINDS[self.kind]} from {low:.10g} to {high:.10g} {self.unit}".rstrip()
        return _KINDS[self.kind]

    def check(self, value: Any) -> Any:
        """Return `value` as the declared type, or raise ValueError with the name and the range."""
        try:
            if not self.kind.startswith("tuple"):
                return self._item(self.kind, value)
            if not isinstance(value, Iterable) or isinstance(value, (str, bytes, Mapping)):
                raise ValueError
            return tuple(self._item("str" if "str" in self.kind else "float", v) for v in value)
        except (ValueError, OverflowError):
            raise ValueError(f"{self.name} must be {self.allowed}, not {value!r}") from None

    def _item(self, kind: str, value: Any) -> Any:
        is_flag = isinstance(value, (bool, np.bool_))
        if is_flag != (kind == "bool"):
            raise ValueError
        if is_flag:
            return bool(value)
        if kind == "str":
            # Class ids are text on the wire, but YAML and detectors give them as numbers.
            is_whole = isinstance(value, numbers.Real) and value == math.floor(value)
            text = str(math.floor(value)) if is_whole else value
            if not isinstance(text, str) or (self.choices and text not in self.choices):
                raise ValueError
            return text
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ValueError
        if self.range and not self.range[0] <= float(value) <= self.range[1]:
            raise ValueError
        if kind == "int" and value != math.floor(value):
            raise ValueError
        return math.floor(value) if kind == "int" else float(value)


def setting(
    default: Any,
    help: str,
    *,
    range: tuple[float, float] | None = None,
    choices: Iterable[str] | None = None,
    unit: str = "",
) -> Any:
    """Declare a field of a settings group."""
    details = {"help": help, "range": range, "choices": tuple(choices or ()) or None, "unit": unit}
    return dataclasses.field(default=default, metadata=details)


@dataclass_transform(frozen_default=True)
def settings_group(prefix: str) -> Callable[[type[Group]], type[Group]]:
    """Make a frozen dataclass whose fields are the settings `prefix.field`."""

    def decorate(group: type[Group]) -> type[Group]:
        group._prefix = f"{prefix}." if prefix else ""  # type: ignore[attr-defined]
        return dataclasses.dataclass(frozen=True)(group)

    return decorate


def declarations(*groups: Any) -> dict[str, Setting]:
    """The settings of some groups, by dotted name."""
    found = {}
    for group in groups:
        for entry in dataclasses.fields(group):
            name = group._prefix + entry.name
            kind = str(entry.type).removeprefix("<class '").removesuffix("'>")
            found[name] = Setting(name, kind, entry.default, **entry.metadata)
    return found


class Settings:
    """Checked values for some groups. What is not given has its default."""

    def __init__(self, groups: Iterable[Any], values: Mapping[str, Any] | None = None) -> None:
        groups = tuple(groups)
        declared = declarations(*groups)
        self.values: dict[str, Any] = {name: entry.default for name, entry in declared.items()}
        for name, value in (values or {}).items():
            if name not in declared:
                raise ValueError(f"unknown setting {name!r}{suggestion(str(name), declared)}")
            self.values[name] = declared[name].check(value)
        self._groups = {group: self._fill(group) for group in groups}

    def group(self, group: type[Group]) -> Group:
        values: Group = self._groups[group]
        return values

    def _fill(self, group: Any) -> Any:
        names = [entry.name for entry in dataclasses.fields(group)]
        return group(**{name: self.values[group._prefix + name] for name in names})

    def __deepcopy__(self, memo: dict[int, Any]) -> Settings:
        return self  # never changed once made


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of an error message that names the nearest known setting, if one is near."""
    known = list(known)
    near = [other for other in known if other.endswith(f".{name}")]
    near = near or difflib.get_close_matches(name, known, n=1)
    return f"; did you mean {near[0]!r}?" if near else ""


def regions_of(name: str, numbers: tuple[float, ...]) -> list[tuple[float, ...]]:
    """The boxes that a setting lists as left, top, right and bottom in turn, or ValueError."""
    regions = [numbers[start : start + 4] for start in range(0, len(numbers), 4)]
    for box in regions:
        if len(box) < 4 or box[0] >= box[2] or box[1] >= box[3]:
            raise ValueError(f"{name} must be left, top, right, bottom for each, not {list(box)}")
    return regions
