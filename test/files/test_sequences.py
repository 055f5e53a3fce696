import cv2
import numpy as np
import pytest

from mot_tracker import Viewpoint
from mot_tracker.evaluation.scenes import Scene, make_scene
from mot_tracker.evaluation.scenes.writing import write_sequence
from mot_tracker.files.camera import read_camera, write_camera
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter


def grey(level, size=(64, 48)):
    return np.full((size[1], size[0], 3), level, np.uint8)


def levels(sequence):
    return [None if f.image is None else round(f.image.mean() / 10) for f in sequence.frames()]


def save_images(folder, names):
    folder.mkdir(exist_ok=True)
    for level, name in enumerate(names, 1):
        cv2.imwrite(str(folder / name), grey(10 * level))


def save_video(path, count=6, rate=10):
    with VideoWriter(path, rate) as video:
        for level in range(1, count + 1):
            video.write(grey(10 * level))
    return path


def describe(folder, **entries):
    lines = "".join(f"{key}={value}\n" for key, value in entries.items())
    (folder / "seqinfo.ini").write_text("[Sequence]\n" + lines)


def save_detections(folder, frames):
    (folder / "det").mkdir()
    (folder / "det/det.txt").write_text("".join(f"{n},-1,{n},5,10,10,0.9\n" for n in frames))
    return folder / "det/det.txt"


@pytest.mark.parametrize(
    "names",
    [
        ["1.jpg", "2.jpg", "10.jpg"],
        ["Frame_9.PNG", "frame_10.png", "frame_100.bmp"],
        ["1700000000.25.png", "1700000000.3.png", "1700000001.0.png"],
    ],
)
def test_images_come_in_natural_order(tmp_path, names):
    save_images(tmp_path, names)
    (tmp_path / "._1.jpg").write_bytes(b"left by macOS")
    assert levels(open_sequence(tmp_path)) == [1, 2, 3]


def test_missing_and_corrupt_images_leave_the_others_on_their_frames(tmp_path, caplog):
    save_images(tmp_path / "img1", [f"{n:06d}.jpg" for n in range(1, 6)])
    (tmp_path / "img1/000002.jpg").unlink()
    (tmp_path / "img1/000004.jpg").write_bytes(b"")
    describe(tmp_path, frameRate=5, seqLength=5)
    assert levels(open_sequence(tmp_path)) == [1, None, 3, None, 5]
    assert "gaps" in caplog.text and "000004.jpg: not a readable image" in caplog.text


def test_seqinfo_overrules_the_video_header(tmp_path):
    save_video(tmp_path / "video.avi", count=6, rate=10)
    describe(tmp_path, imDir="img1", frameRate=7, seqLength=4, imWidth=128, imHeight=96)
    frames = list(open_sequence(tmp_path).frames())
    assert [(f.number, f.stamp) for f in frames] == [(n + 1, n / 7) for n in range(4)]
    assert {f.image.shape for f in frames} == {(96, 128, 3)}


def test_the_rate_comes_from_the_caller_then_seqinfo_then_the_video(tmp_path, caplog):
    video, boxes = save_video(tmp_path / "video.mp4", rate=12.5), save_detections(tmp_path, [1])
    assert open_sequence(video).rate == 12.5
    assert not caplog.text
    assert open_sequence(boxes).rate == 30
    assert "--rate" in caplog.text
    describe(tmp_path, frameRate=7)
    assert [open_sequence(path).rate for path in (tmp_path, video, boxes)] == [7, 7, 7]
    assert open_sequence(tmp_path, rate=3).rate == 3


def test_detections_outlast_a_short_video_aloud(tmp_path, caplog):
    video = save_video(tmp_path / "clip.avi", count=2)
    assert levels(open_sequence(video, save_detections(tmp_path, [1, 4]))) == [1, 2, None, None]
    assert "images end at frame 2 of 4" in caplog.text


@pytest.mark.parametrize(
    "every, counts", [(1, [1, 1, 0, 1]), (2, [1, None, 0, None]), (0, [1, None, None, None])]
)
def test_frames_the_detector_skips_differ_from_frames_where_it_saw_nothing(tmp_path, every, counts):
    frames = open_sequence(save_detections(tmp_path, [1, 2, 4])).frames(every)
    assert [None if f.detections is None else len(f.detections) for f in frames] == counts


def test_seqinfo_as_windows_saves_it(tmp_path):
    save_detections(tmp_path, [1])
    text = '[sequence]\r\n  FrameRate = "12.5" ; Hz\r\n    seqLength = 9\r\nname=100%\r\n'
    (tmp_path / "seqinfo.ini").write_bytes(text.encode("utf-16"))
    sequence = open_sequence(tmp_path)
    assert (sequence.rate, sequence.length) == (12.5, 9)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("seqinfo.ini", "[Sequence]\nframeRate=0", "frameRate must be a positive number, not '0'"),
        ("seqinfo.ini", "[Sequence]\nseqLength=2.5", "seqLength must be a positive whole number"),
        ("seqinfo.ini", "frameRate=7", "no section headers"),
        ("seqinfo.ini", "[Sequence]\nvideo=gone.mp4", "gone.mp4, which is missing"),
        ("seqinfo.ini", "[Sequence]", "holds no images"),
        ("clip.mp4", "no video", "not a video"),
        ("1.jpg", "", "give the folder"),
    ],
)
def test_a_bad_recording_is_refused_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        open_sequence(tmp_path / name)


@pytest.mark.parametrize("name", ["a.mp4", "b:é 1.avi", "c.MKV", "d.mov"])
def test_a_video_takes_grey_odd_and_changing_images(tmp_path, name):
    with VideoWriter(tmp_path / name, 28.07) as video:
        video.write(grey(102, (63, 47))[:, :, 0])
        video.write(grey(202, (100, 100)))
    sequence = open_sequence(tmp_path / name)
    assert (levels(sequence), sequence.size) == ([10, 20], (64, 48))
    assert sequence.rate == pytest.approx(28.07, abs=0.01)


def thermal_frames():
    """Ground near 21,000 counts; a body 300 above it comes in the second frame."""
    ground = np.tile(np.linspace(20950, 21050, 64), (48, 1))
    warm = ground.copy()
    warm[10:30, 10:20] += 300
    return [frame.astype(np.uint16) for frame in (ground, warm, ground)]


def assert_steady_contrast(sequence):
    before, during, after = (frame.image for frame in sequence.frames())
    assert (before.shape, before.dtype) == ((48, 64, 3), np.uint8)
    assert np.ptp(before) > 80 and during[20, 15, 0] > int(before[20, 15, 0]) + 80
    assert np.array_equal(before, after) and np.array_equal(before[30:], during[30:])


@pytest.mark.parametrize(
    "suffix, saved",
    [
        ("png", lambda counts: counts),
        ("png", lambda counts: np.dstack([counts] * 3)),
        ("tiff", lambda counts: (counts / 100 - 273.15).astype(np.float32)),
        ("tiff", lambda counts: counts.astype(np.int16) - 21000),
    ],
)
def test_deep_images_keep_a_steady_contrast(tmp_path, suffix, saved):
    for number, counts in enumerate(thermal_frames()):
        cv2.imwrite(str(tmp_path / f"{number}.{suffix}"), saved(counts))
    assert_steady_contrast(open_sequence(tmp_path))


@pytest.mark.skipif(cv2.__version__[:4] in ("4.5.", "4.6."), reason="it writes no 16-bit video")
@pytest.mark.parametrize("codec", ["FFV1", "png "])
def test_a_16_bit_video_keeps_its_contrast_or_says_why_not(tmp_path, caplog, codec):
    path, depth = tmp_path / "warm.mkv", [cv2.VIDEOWRITER_PROP_DEPTH, cv2.CV_16U]
    options = [*depth, cv2.VIDEOWRITER_PROP_IS_COLOR, 0]
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 9, (64, 48), options)
    for counts in thermal_frames():
        video.write(counts)
    video.release()
    sequence = open_sequence(path)
    assert ("gray16le" in caplog.text) == (codec != "FFV1")
    if codec == "FFV1":
        assert_steady_contrast(sequence)


def viewpoint_at(x):
    pose = [[0, 0, 1, x], [-1, 0, 0, 0], [0, -1, 0, 1.2], [0, 0, 0, 1]]
    return Viewpoint(intrinsics=[[500, 0, 320], [0, 510, 240], [0, 0, 1]], pose=pose)


def test_each_frame_gets_its_own_pose_where_one_is_known(tmp_path, caplog):
    save_detections(tmp_path, [1, 5])
    write_camera(tmp_path, written := [None, viewpoint_at(0.1), None, viewpoint_at(1 / 3)])
    read = [frame.viewpoint for frame in open_sequence(tmp_path).frames()]
    assert [viewpoint is not None for viewpoint in read] == [False, True, False, True, False]
    assert read[3].pose == pytest.approx(written[3].pose, abs=1e-12)
    assert read[3].intrinsics.tolist() == written[3].intrinsics.tolist()
    assert "poses end at frame 4 of 5" in caplog.text
    write_camera(tmp_path, [None])
    assert open_sequence(tmp_path).viewpoints == ()


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("intrinsics.txt", "500 500 320 240", "intrinsics.txt: 4 numbers"),
        ("intrinsics.txt", "0 0 0\n" * 3, "intrinsics.txt: "),
        ("poses.txt", "0.1 1 2 3 0 0 0 1", "poses.txt:1: 8 numbers"),
        ("poses.txt", "\n" + "0 " * 12, "poses.txt:2: "),
    ],
)
def test_a_bad_camera_file_is_refused_with_its_line(tmp_path, name, content, message):
    save_detections(tmp_path, [1])
    write_camera(tmp_path, [viewpoint_at(0)])
    (tmp_path / "camera" / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        open_sequence(tmp_path)


def short_scene(length):
    scene = make_scene("cross", 1)
    return Scene(scene.rate, scene.size, length, scene.frame)


def test_a_written_scene_reads_back_and_replaces_a_longer_one(tmp_path):
    write_sequence(tmp_path, short_scene(5))
    write_sequence(tmp_path, scene := short_scene(3))
    sequence = open_sequence(tmp_path)
    assert (sequence.rate, sequence.size, sequence.images.length) == (scene.rate, scene.size, 3)
    for read, made in zip(sequence.frames(), scene, strict=True):
        assert np.array_equal(read.image, made.image)
        assert read.detections.xyxy == pytest.approx(made.detections.xyxy, abs=1e-5)


def test_a_scene_never_replaces_the_users_own_sequence(tmp_path):
    boxes = save_detections(tmp_path, [1])
    describe(tmp_path, frameRate=7)
    with pytest.raises(ValueError, match="not empty"):
        write_sequence(tmp_path, short_scene(1))
    assert boxes.read_text() == "1,-1,1,5,10,10,0.9\n"


def test_a_real_video_whose_header_has_another_rate(data):
    sequence = open_sequence(data / "PETS09-S2L1")
    assert (sequence.images.rate, sequence.rate, sequence.length) == (10, 7, 795)


def test_a_lens_keeps_its_distortion_in_a_camera_folder(tmp_path):
    terms = [-0.2, 0.1, 0.001, 0.002, -0.05]
    write_camera(tmp_path, [Viewpoint(np.diag([500, 500, 1]), np.eye(4), distortion=terms)])
    assert read_camera(tmp_path)[0].distortion.tolist() == terms
    (tmp_path / "camera" / "distortion.txt").write_text("0.1 0.2 0.3\n")
    with pytest.raises(ValueError, match=r"distortion\.txt: .* has 3 entries"):
        read_camera(tmp_path)
    write_camera(tmp_path, [viewpoint_at(0)])
    assert not read_camera(tmp_path)[0].distortion.size
