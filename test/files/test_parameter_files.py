import pytest
import yaml

from mot_tracker.declare import Settings, declarations
from mot_tracker.files.overrides import overriding_parameters, stated_value
from mot_tracker.files.parameters import (
    ALL_GROUPS,
    parse_assignment,
    read_parameters,
    write_parameters,
)
from tools import reference

FLAT = "filter: kalman\ntime.reset_gap: 2\n"
NESTED = "filter: kalman\ntime:\n  reset_gap: 2\n"


def section(node, body):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {row}\n" for row in body.splitlines())


@pytest.fixture
def read(tmp_path):
    def read_saved(content):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_parameters(path)

    return read_saved


@pytest.mark.parametrize(
    "content",
    [
        FLAT,
        NESTED,
        section("/**", FLAT),
        section("mot_tracker", NESTED),
        section("/front/mot_tracker", FLAT),
        section("/**/mot_tracker", FLAT),
        section("renamed", FLAT),
        "front: {mot_tracker: {ros__parameters: {filter: kalman, time: {reset_gap: 2.0}}}}",
        section("/**", "filter: simm\ntime.reset_gap: 2")
        + section("mot_tracker", "filter: kalman"),
        section("camera", "fps: 30\nseed: 4") + section("mot_tracker", FLAT),
        section("camera", "fps: 30") + section("renamed", FLAT),
        section("camera", "fps: 30") + section("/**", FLAT),
        section("/**", FLAT + "use_sim_time: true\nqos_overrides: {/image: {depth: 1}}"),
        "---\n" + FLAT.replace("2", "2e0  # s") + "---\n",
        section("/**", NESTED).replace("\n", "\r\n").encode("utf-16"),
        FLAT.encode("utf-8-sig"),
    ],
)
def test_every_layout_gives_the_same_values(read, content):
    values = read(content)
    assert values == {"filter": "kalman", "time.reset_gap": 2.0}
    assert isinstance(values["time.reset_gap"], float)


def test_labels_stay_text(read):
    values = read("detections.classes: [no, 007, 1.50, 12:30, vélo]")
    assert values == {"detections.classes": ("no", "007", "1.50", "12:30", "vélo")}


@pytest.mark.parametrize("content", ["", "# nothing yet\n", section("/**", "")])
def test_an_empty_file_sets_nothing(read, content):
    assert read(content) == {}


@pytest.mark.parametrize(
    "content, message",
    [
        (section("/**", "filtre: kalman"), "3: unknown setting 'filtre'; did you mean 'filter'"),
        ("reset_gap: 1", "1: .*did you mean 'time.reset_gap'"),
        ("seed: 1\ntime.reset_gap: -1", "2: time.reset_gap must be a number from 0"),
        ("time.reset_gap: 0,5", "1: time.reset_gap must be a number .* not '0,5'"),
        ("seed: 1.5", "1: seed must be a whole number"),
        ("seed: true", "1: seed must be a whole number"),
        ("seed:", "1: seed has no value"),
        ("seed:3", "1: expected lines of the form"),
        ("seed: 1\nseed: 2", "2: seed stands twice"),
        (NESTED + "time.reset_gap: 3", "4: time.reset_gap is set twice"),
        ("seed: 1\n---\nseed: 2", "3: a second YAML document"),
        ("time:\n\treset_gap: 1", "2: not YAML: .*indent with spaces"),
        ("/**:\n  ros_parameters:\n    seed: 1", "3: .* must stand under NODE: ros__parameters"),
        (section("/**", "seed: 1") + "  filter: kalman", "4: .*filter must stand under"),
        (
            section("/a/mot_tracker", FLAT) + section("/b/mot_tracker", FLAT),
            "7: .*several trackers",
        ),
        (section("/a/*", FLAT) + section("/b/*", FLAT), "7: .*several trackers"),
        (section("renamed", "filtre: kalman"), "3: .*did you mean"),
        ("a: &a {b: *a}", "1: expected lines"),
    ],
)
def test_a_bad_file_is_refused_with_line_and_cause(read, content, message):
    with pytest.raises(ValueError, match=f"mine.yaml:{message}"):
        read(content)


@pytest.mark.parametrize(
    "text, value",
    [
        ("time.reset_gap=1e-3", 0.001),
        ("seed:=7", 7),
        ("filter = 'kalman'", "kalman"),
        ("detections.input_size=[320, 240]", (320.0, 240.0)),
        ("detections.classes=person,traffic light,0", ("person", "traffic light", "0")),
        ("detections.classes=", ()),
    ],
)
def test_assignments_are_read_by_the_declared_type(text, value):
    assert parse_assignment(text)[1] == value


def test_written_values_read_back_here_and_as_plain_yaml(tmp_path):
    labels = ("no", "y", "1e3", 'a: "b" #c', "vélo")
    values = Settings(ALL_GROUPS, {"detections.classes": labels, "time.reset_gap": 1e-7}).values
    write_parameters(tmp_path / "all.yaml", values)
    assert Settings(ALL_GROUPS, read_parameters(tmp_path / "all.yaml")).values == values
    plain = yaml.safe_load((tmp_path / "all.yaml").read_bytes())["/**"]["ros__parameters"]
    assert (plain["detections.classes"], plain["time.reset_gap"]) == (list(labels), 1e-7)


def test_the_reference_lists_every_setting_and_notices_a_stale_page(tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "PAGE", page := tmp_path / "parameters.md")
    assert (reference.main([]), reference.main(["--check"])) == (0, 0)
    text = page.read_text(encoding="utf-8")
    assert all(text.count(f"\n| `{name}` |") == 1 for name in declarations(*ALL_GROUPS))
    page.write_text(text.replace("`1.0`", "`2.0`"), encoding="utf-8")
    assert reference.main(["--check"]) == 1


def test_overrides_stand_in_every_section_of_the_files_before_them(tmp_path):
    (file := tmp_path / "robot.yaml").write_text(
        "front:\n  mot_tracker:\n    ros__parameters: {seed: 1, world: {frame: map}}\n"
    )
    (broken := tmp_path / "broken.yaml").write_text("a: [")
    values = {"seed": 2, "detections.classes": ("no", "a: b")}
    section = {"ros__parameters": {"seed": 2, "detections.classes": ["no", "a: b"]}}
    written = yaml.safe_load(overriding_parameters([broken, file], values))
    assert written == {"/**": section, "front/mot_tracker": section}
    assert [stated_value([file], name) for name in ("world.frame", "filter")] == ["map", None]
