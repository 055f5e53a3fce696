"""The view and the Fixed Frame with which tracker.launch.py starts RViz."""

import tempfile
from pathlib import Path

import yaml

VIEW_FRAME = "mot_tracker_view"


def view_frame_in(namespace: str) -> str:
    """TF has no namespaces, so each tracker's frame needs a name of its own."""
    return f"{namespace.rstrip('/')}/{VIEW_FRAME}".lstrip("/")


def rviz_arguments(config: Path, world: str, view_frame: str, fixed_frame: str) -> list[str]:
    """`config` is the package's folder. The frames are as given; empty if they were not."""
    world, view_frame = (name.strip().lstrip("/") for name in (world, view_frame))
    if fixed_frame and not world:  # it may be an optical frame, in which z is not up
        return ["-d", str(config / "tracker.rviz"), "-f", fixed_frame]
    view = config / "world.rviz"
    if view_frame != VIEW_FRAME:
        view = _following(view, view_frame)
    return ["-d", str(view), "-f", fixed_frame or world or view_frame]


def _following(view: Path, frame: str) -> Path:
    """A copy of the view, as RViz has no argument for its Target Frame."""
    content = yaml.safe_load(view.read_text())
    content["Visualization Manager"]["Views"]["Current"]["Target Frame"] = frame
    with tempfile.NamedTemporaryFile("w", prefix="world_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(content, file)
    return Path(file.name)
