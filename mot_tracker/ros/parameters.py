"""Declared settings as ROS parameters."""

import difflib
import logging
from collections.abc import Callable, Collection, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from mot_tracker.declare import Setting, Settings, declarations, suggestion
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.ros.internals import given_parameters

_log = logging.getLogger("mot_tracker")

_LIST_TYPES = {
    "tuple[float, ...]": Parameter.Type.DOUBLE_ARRAY,
    "tuple[str, ...]": Parameter.Type.STRING_ARRAY,
}


class Parameters:
    """Declares a node's settings and keeps `settings` current. Bad start values raise ValueError.

    `apply` gets each changed set of settings, and may refuse it with ValueError.
    """

    def __init__(
        self,
        node: Node,
        groups: tuple[type, ...],
        apply: Callable[[Settings], None] | None = None,
        read_only: Collection[str] = (),
    ) -> None:
        self._node, self._groups, self._apply = node, groups, apply
        self._declared = declarations(*groups)
        # Checked here, because rclpy refuses 1 for 1.0 and passes over misspelt names.
        given = given_parameters(node, self._declared)
        _check_names([name for name in given if not node.has_parameter(name)], self._declared)
        self.settings = Settings(groups, self._values(given.values()))
        for name, setting in self._declared.items():
            descriptor = _describe(setting, read_only=apply is None or name in read_only)
            value = self.settings.values[name]
            if setting.kind in _LIST_TYPES:
                node.declare_parameter(name, None, descriptor, ignore_override=True)
                node.set_parameters([Parameter(name, _LIST_TYPES[setting.kind], list(value))])
            else:
                node.declare_parameter(name, value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._change)

    def _values(self, parameters: Collection[Parameter]) -> dict[str, Any]:
        values = {p.name: p.value for p in parameters if p.name in self._declared}
        for name, value in values.items():
            if value is None and self._declared[name].kind in _LIST_TYPES:
                values[name] = ()  # how ROS reads [] in YAML
        return values

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = self._values(parameters)
        try:
            if any(p.value is None for p in parameters if p.name in changes):
                raise ValueError("a setting cannot be unset")
            if changes and self._apply:
                settings = Settings(self._groups, self.settings.values | changes)
                self._apply(settings)
                self.settings = settings
        except ValueError as error:
            for name in changes:  # rclpy has already given the descriptor the refused type
                kept = self._node.get_parameter(name).type_.value
                self._node.describe_parameter(name).type = kept
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _check_names(names: list[str], declared: Mapping[str, Setting]) -> None:
    """Refuse what looks like a slip. Other names may be meant for other nodes, under `/**`."""
    prefixes = {name.partition(".")[0] for name in declared if "." in name}
    of_any_node = declarations(*ALL_GROUPS)
    for name in names:
        if name in declared or name in of_any_node or name.startswith("qos_overrides."):
            continue
        message = f"unknown parameter {name!r}{suggestion(name, declared)}"
        in_our_group = "." in name and name.partition(".")[0] in prefixes
        if in_our_group or difflib.get_close_matches(name, declared, cutoff=0.8):
            raise ValueError(message)
        _log.warning("ignoring the %s", message)


def _describe(setting: Setting, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=setting.help,
        additional_constraints=setting.allowed,
        read_only=read_only,
        # So that 1 serves for 1.0, and [0, 2] for a list of labels.
        dynamic_typing=setting.kind == "float" or setting.kind in _LIST_TYPES,
    )
    if setting.range and setting.kind == "int":
        low, high = map(int, setting.range)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif setting.range and setting.kind == "float":
        least, most = map(float, setting.range)
        descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor
