"""A node's settings as launch arguments. The launch files load this by its path."""

import difflib
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from launch import Condition, LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from mot_tracker.declare import Setting
from mot_tracker.files.parameters import as_yaml, parse_value

OF_LAUNCH = {"launch-prefix", "launch-prefix-filter", "emulate_tty", "ros_namespace"}
OF_LAUNCH |= {"sigterm_timeout", "sigkill_timeout"}


class SettingArguments(NamedTuple):
    """Launch keeps the arguments of all files in one table, where a plain word such as `output` or
    `autostart` may well be another file's. This takes only those that are meant for the node."""

    settings: Mapping[str, Setting]

    def listed(self) -> Iterator[DeclareLaunchArgument]:
        """For --show-args only: a default, once set, would beat params_file and reach others."""
        never = Condition(predicate=lambda _: False)
        for name, setting in self.settings.items():
            default = as_yaml(setting.default).strip('"')
            yield DeclareLaunchArgument(
                name, default_value=default, description=setting.help, condition=never
            )

    def chosen(self, context: LaunchContext) -> dict[str, Any]:
        """The checked values of those that were given."""
        names, chosen = argument_names(context), {}
        for name, text in context.launch_configurations.items():
            is_certain = "." in name or name in names.shared or name in names.handed - names.theirs
            is_likely = name in names.handed or name in names.passing - names.theirs
            if name in self.settings and text and (is_certain or is_likely):
                try:
                    chosen[name] = parse_value(self.settings[name], text)
                except ValueError as error:
                    if is_certain:
                        raise
                    get_logger("mot_tracker").warning(f"taking {name} for another file's: {error}")
        return chosen

    @staticmethod
    def refuse_slips(context: LaunchContext) -> None:
        names = argument_names(context)
        known = sorted(names.ours)
        for name in sorted(names.handed - names.ours - names.theirs - OF_LAUNCH):
            near = [k for k in known if k.endswith(f".{name}") or k.replace(".", "_") == name]
            in_our_group = any(k.startswith(name.rpartition(".")[0] + ".") for k in known)
            likeness = 0 if in_our_group else 0.8
            if near := near or difflib.get_close_matches(name.lower(), known, 1, likeness):
                meant = " or ".join(map(repr, near))
                raise ValueError(f"unknown launch argument {name!r}; did you mean {meant}?")
            get_logger("mot_tracker").warning(f"ignoring the unknown launch argument {name!r}")


class ArgumentNames(NamedTuple):
    handed: set[str]  # to one of this package's files, on the command line or by an include
    passing: set[str]  # given to a file that includes ours
    ours: set[str]  # declared by this package's files
    shared: set[str]  # those of ours with a default, which are inherited as in any launch file
    theirs: set[str]  # declared by a file that includes ours


def argument_names(context: LaunchContext) -> ArgumentNames:
    names = ArgumentNames(set(), set(), set(), set(), set())
    is_ours = False
    for entity in enclosing_entities():
        if isinstance(entity, IncludeLaunchDescription):
            folder = Path(entity.launch_description_source.location).resolve().parent
            is_ours = folder == Path(__file__).resolve().parent
            (names.handed if is_ours else names.passing).update(
                perform_substitutions(context, normalize_to_list_of_substitutions(name))
                for name, _ in entity.launch_arguments
            )
        for argument in declared_in(entity):
            (names.ours if is_ours else names.theirs).add(argument.name)
            if is_ours and argument.condition is None:
                names.shared.add(argument.name)
    return names


def enclosing_entities() -> list[LaunchDescriptionEntity]:
    """Outermost first. The context does not say who includes us, but launch's recursion does."""
    visited = [frame.f_locals.get("entity") for frame, _ in traceback.walk_stack(None)]
    return [entity for entity in visited[::-1] if isinstance(entity, LaunchDescriptionEntity)]


def declared_in(entity: LaunchDescriptionEntity) -> Iterator[DeclareLaunchArgument]:
    if isinstance(entity, DeclareLaunchArgument):
        yield entity
    elif isinstance(entity, (LaunchDescription, GroupAction)):
        for part in entity.describe_sub_entities():
            yield from declared_in(part)
