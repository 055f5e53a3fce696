"""Parameter files: ROS 2 YAML, which the node and the command line both load, or flat YAML.

Values are read from their text by the declared type, not by YAML 1.1's guesses, under which
`1e-3` is a word, `010` is 8 and the class name `no` is false.
"""

import json
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from mot_tracker.declare import Setting, declarations, suggestion
from mot_tracker.files.staging import StagedFiles
from mot_tracker.files.text import read_text
from mot_tracker.fusion.settings import FusionSettings
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.node_settings import NODE_GROUPS
from mot_tracker.streams.settings import STREAM_GROUPS

ALL_GROUPS: tuple[type, ...] = (*TRACKER_GROUPS, *STREAM_GROUPS, *NODE_GROUPS, FusionSettings)

_NODE = "mot_tracker"
SECTION = "ros__parameters"
_OF_EVERY_ROS_NODE = ("use_sim_time", "qos_overrides", "start_type_description_service")
_FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_DEEPEST = 16  # also stops an alias that contains itself

log = logging.getLogger("mot_tracker")


class _Fault(ValueError):
    """A message that starts with its line number, ready to follow the file's name."""

    def __init__(self, node: yaml.Node, cause: str) -> None:
        super().__init__(f"{node.start_mark.line + 1}: {cause}")


def read_parameters(path: str | Path) -> dict[str, Any]:
    """Return a file's checked values by dotted name. Errors name the file, line and cause."""
    text = read_text(path)
    try:
        documents = [d for d in yaml.compose_all(text, yaml.SafeLoader) if not _is_blank(d)]
        if len(documents) > 1:
            raise _Fault(documents[1], "a second YAML document; keep the settings in one")
        values: dict[str, Any] = {}
        for section in _our_sections(documents[0], path) if documents else []:
            values |= _read_section(section)
        return values
    except _Fault as fault:
        raise ValueError(f"{path}:{fault}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise ValueError(f"{path}:{line}: not YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path}: not YAML: {str(error).splitlines()[0]}") from None


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Return the name and checked value of `NAME=VALUE`, or of ROS's `NAME:=VALUE`."""
    name, equals, text = assignment.partition("=")
    if not equals:
        raise ValueError(f"{assignment!r} must have the form NAME=VALUE")
    declared = _declaration(name.removesuffix(":").strip())
    return declared.name, parse_value(declared, text)


def parse_value(declared: Setting, text: str) -> Any:
    """Return the checked value of a setting as it is typed on a command line."""
    text = text.strip()
    if not declared.kind.startswith("tuple"):
        return declared.check(_typed(text.strip("\"'"), declared.kind))
    try:
        (items,) = yaml.compose_all(text if text.startswith("[") else f"[{text}]", yaml.SafeLoader)
    except yaml.YAMLError:
        raise ValueError(f"{declared.name} must be {declared.allowed}, not {text!r}") from None
    return value_of(items, declared)


def values_of(groups: tuple[type, ...], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that belong to these groups, such as a `Tracker`'s share of a file."""
    names = declarations(*groups)
    return {name: value for name, value in values.items() if name in names}


def write_parameters(path: str | Path, values: Mapping[str, Any]) -> None:
    """Write a ROS 2 parameter file that applies to a node of any name."""
    lines = ["/**:", f"  {SECTION}:"]
    for name, given in values.items():
        declared = _declaration(name)
        value = declared.check(given)
        if value != () or declared.default != ():  # ROS cannot tell the type of an empty list
            lines.append(f"    {name}: {as_yaml(value)}")
    with StagedFiles() as files:
        files.stage(Path(path)).write_text("\n".join(lines) + "\n", encoding="utf-8")


def as_yaml(value: Any) -> str:
    """Spell a setting's value so that ROS and every YAML reader give it its own type."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


def _our_sections(root: yaml.Node, path: str | Path) -> list[yaml.Node]:
    """Return the sections for every node and for the tracker, in the order that ROS applies."""
    entries = list(flatten(root))
    sections = {name: node for name, node in entries if name[-1] == SECTION}
    for name, node in entries:
        if name[-1] != SECTION and (sections or name[0].startswith("/") or _NODE in name):
            raise _Fault(node, f"{'.'.join(name)} must stand under NODE: {SECTION}:")
    if not sections:
        return [root]
    nodes = {"/".join(part.strip("/") for part in name[:-1]): s for name, s in sections.items()}
    named = [name for name in nodes if name.strip("*/")]
    ours = [name for name in named if name.rpartition("/")[2] == _NODE]
    ours = ours or [name for name in named if _sets_anything_of_ours(nodes[name])]
    if not ours and len(named) == len(nodes):
        ours = named[:1]  # nothing else could be meant, so its faults are reported
    if len(ours) > 1:
        raise _Fault(nodes[ours[1]], f"settings for several trackers ({', '.join(ours)}); keep one")
    if skipped := [name for name in named if name not in ours]:
        log.warning("%s: skipping the sections for %s", path, ", ".join(skipped))
    return [section for name, section in nodes.items() if name not in skipped]


def _sets_anything_of_ours(section: yaml.Node) -> bool:
    declared = declarations(*ALL_GROUPS)
    return any(".".join(name) in declared for name, _ in flatten(section))


def _read_section(section: yaml.Node) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for parts, node in flatten(section):
        name = ".".join(parts)
        if name.partition(".")[0] in _OF_EVERY_ROS_NODE:
            continue
        try:
            if name in values:
                raise ValueError(f"{name} is set twice")
            values[name] = value_of(node, _declaration(name))
        except ValueError as error:
            raise _Fault(node, str(error)) from None
    return values


def flatten(
    node: yaml.Node, above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    """Yield the keys that lead to each value, or to each `ros__parameters` section."""
    if _is_blank(node):
        return
    if not isinstance(node, yaml.MappingNode) or len(above) > _DEEPEST:
        raise _Fault(node, "expected lines of the form `name: value`")
    for key, value in _entries(node).items():
        if isinstance(value, yaml.MappingNode) and key != SECTION:
            yield from flatten(value, (*above, key))
        else:
            yield (*above, key), value


def _entries(mapping: yaml.MappingNode) -> dict[str, yaml.Node]:
    entries: dict[str, yaml.Node] = {}
    for key, value in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _Fault(key, "expected the name of a setting")
        if key.value == "<<":
            raise _Fault(key, "ROS 2 does not read YAML merge keys (<<); write the values out")
        if key.value in entries:
            raise _Fault(key, f"{key.value} stands twice")
        entries[key.value] = value
    return entries


def _is_blank(node: yaml.Node) -> bool:
    return node.tag == "tag:yaml.org,2002:null"


def _declaration(name: str) -> Setting:
    declared = declarations(*ALL_GROUPS)
    if name not in declared:
        raise ValueError(f"unknown setting {name!r}{suggestion(name, declared)}")
    return declared[name]


def value_of(node: yaml.Node, declared: Setting) -> Any:
    if _is_blank(node):
        raise ValueError(f"{declared.name} has no value; it must be {declared.allowed}")
    if isinstance(node, yaml.ScalarNode):
        return declared.check(_typed(node.value, declared.kind))
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        raise ValueError(f"{declared.name} must be {declared.allowed}, with nothing nested")
    return declared.check([_typed(item.value, declared.kind) for item in node.value])


def _typed(text: str, kind: str) -> Any:
    """Convert text to a declared kind; what does not convert is left for `Setting.check`."""
    if "str" in kind:
        return text
    if kind == "bool":
        return _FLAGS.get(text.lower(), text)
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text
