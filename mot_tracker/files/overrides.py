"""Values that must win over a node's parameter files, whichever sections those have."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from mot_tracker.declare import Setting
from mot_tracker.files.parameters import SECTION, as_yaml, flatten, value_of
from mot_tracker.files.text import read_text


def overriding_parameters(files: Iterable[str | Path], values: Mapping[str, Any]) -> str:
    """Return a parameter file to load after `files`.

    A later file wins only within a section of the same name. Between `/**` and a node's own
    section, ROS releases differ in which wins, so the values stand in every section.
    """
    lines = []
    for node in dict.fromkeys([("/**",), *(node for node, _ in _sections(files))]):
        lines += [f"{as_yaml('/'.join(node))}:", f"  {SECTION}:"]
        lines += [f"    {name}: {as_yaml(value)}" for name, value in values.items()]
    return "\n".join(lines) + "\n"


def stated_value(files: Iterable[str | Path], name: str) -> str | None:
    """Return the text that the files last give a setting, in the section of any node."""
    stated = None
    for _, section in _sections(files):
        for parts, value in flatten(section):
            if ".".join(parts) == name and isinstance(value, yaml.ScalarNode):
                stated = value.value
    return stated


def values_for(
    files: Iterable[str | Path], nodes: Sequence[str], declared: Mapping[str, Setting]
) -> dict[str, Any]:
    """Return what the files give these settings in the sections of `nodes`, by their full names.

    A section that applies only to a later node wins over one for an earlier node, or for all.
    """
    sections, values = list(_sections(files)), {}
    for node in nodes:
        for section in [section for section in sections if _applies(section[0], node)]:
            sections.remove(section)
            for parts, value in flatten(section[1]):
                if (name := ".".join(parts)) in declared:
                    values[name] = value_of(value, declared[name])
    return values


def _applies(keys: tuple[str, ...], node: str) -> bool:
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = filter(None, "/".join(keys).split("/"))
    return bool(re.fullmatch("".join(wildcards.get(p, "/" + re.escape(p)) for p in parts), node))


def _sections(files: Iterable[str | Path]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    for path in files:
        try:
            for document in yaml.compose_all(read_text(path), yaml.SafeLoader):
                for names, section in flatten(document):
                    if names[-1] == SECTION and len(names) > 1 and dict(flatten(section)):
                        yield names[:-1], section
        except (ValueError, yaml.YAMLError):
            continue  # the node reads the file itself, and reports what is wrong with it
