"""A recording as frames: a MOTChallenge folder, a video, an image folder or a detection file."""

import dataclasses
import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.files.boxes import files_of, read_boxes
from mot_tracker.files.camera import CAMERA_FILES, DISTORTION_FILE, POSES_FILE, read_camera
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.seqinfo import SEQINFO, SequenceInfo, read_seqinfo
from mot_tracker.files.video import IMAGE_SUFFIXES, VIDEO_SUFFIXES, ImageFolder, Video, list_images
from mot_tracker.files.yolo_data_set import Keypoints, image_folder
from mot_tracker.files.yolo_labels import holds_labels
from mot_tracker.values import MAX_PIXELS, Detections, Viewpoint

DEFAULT_RATE = 30.0
DETECTIONS_FILE, TRUTH_FILE = Path("det", "det.txt"), Path("gt", "gt.txt")
MAX_EMPTY_FRAMES, _FEW_EMPTY_FRAMES = 100_000, 10_000
_GAP_SECONDS = 5.0
_BOX_SUFFIXES = (".txt", ".csv", ".tsv", ".json", ".jsonl")

log = logging.getLogger("mot_tracker")


class Frame(NamedTuple):
    number: int  # counted from 1
    stamp: float
    detections: Detections | None
    image: np.ndarray | None
    viewpoint: Viewpoint | None = None


@dataclass(frozen=True)
class Sequence:
    """Images, detections or both, at a steady rate. `seqinfo.ini` overrules a video's header."""

    rate: float
    info: SequenceInfo
    images: Video | ImageFolder | None
    detections: MotTable | None
    truth_path: Path | None
    files: tuple[Path, ...]  # all that it reads, which no output may overwrite
    viewpoints: tuple[Viewpoint | None, ...] = ()  # of frames 1, 2, 3, ...

    @property
    def has_images(self) -> bool:
        return self.images is not None

    @property
    def has_detections(self) -> bool:
        return self.detections is not None

    @property
    def length(self) -> int:
        """The number of frames; for a video alone, the number that its header claims."""
        return self.info.length or max(self.images.length if self.images else 0, self._last_boxes)

    @property
    def size(self) -> tuple[int, int] | None:
        """Width and height, where `seqinfo.ini` or an image tells them."""
        return self.info.size or (self.images.size if self.images else None)

    def read_truth(self) -> MotTable:
        """Return the ground truth, with the `min_height` that `evaluate` needs."""
        if self.truth_path is None:
            raise ValueError(f"the sequence has no {TRUTH_FILE}")
        return _read_truth(self.truth_path, self.info, self.images)

    def frames(self, detect_every: int = 1, skips_gaps: bool = False) -> Iterator[Frame]:
        """Yield the frames, with detections on every nth; with 0, on the first frame only.

        A recording that is mostly gaps, with no image and no box, is refused unless `skips_gaps`.
        Then frames are left out at growing steps once a gap is some seconds old.
        """
        boxed = set(() if self.detections is None else self.detections.frames.tolist())
        pictured = self.images.length if self.images else 0
        if isinstance(self.images, ImageFolder):
            pictured = len(self.images.files)
        empty = self.length - max(len(boxed), pictured)
        if empty > MAX_EMPTY_FRAMES and not skips_gaps:
            raise ValueError(
                f"{empty} frames have no image and no box; the limit is {MAX_EMPTY_FRAMES}, "
                "except for tracks as text"
            )
        skips_gaps &= empty > _FEW_EMPTY_FRAMES
        longest, gap, last = _GAP_SECONDS * self.rate, 0, self.length - 1
        for index, image in enumerate(self._images_or_gaps()):
            gap = gap + 1 if image is None and index + 1 not in boxed else 0
            if skips_gaps and gap > longest and gap & (gap - 1) and index != last:
                continue  # all but the powers of two
            detections = None
            if (
                self.detections is not None
                and (index % detect_every if detect_every else index) == 0
            ):
                detections = self.detections.detections(index + 1)
            viewpoint = self.viewpoints[index] if index < len(self.viewpoints) else None
            yield Frame(index + 1, index / self.rate, detections, image, viewpoint)

    @property
    def _last_boxes(self) -> int:
        return 0 if self.detections is None else self.detections.last_frame

    def _images_or_gaps(self) -> Iterator[np.ndarray | None]:
        count = 0
        for image in itertools.islice(self.images or (), self.info.length):
            count += 1
            # Detections are in the pixels that seqinfo.ini states.
            if image is not None and self.info.size not in (None, image.shape[1::-1]):
                image = cv2.resize(image, self.info.size, interpolation=cv2.INTER_LINEAR)
            yield image
        length = self.info.length or self._last_boxes
        if self.images and count < length:
            log.warning(
                "%s: the images end at frame %d of %d; going on without them",
                *(self.images.path, count, length),
            )
        elif self.images and not self.info.length and count < 0.9 * self.images.length:
            log.warning(
                "%s: only %d frames could be decoded, of the %d that its header claims",
                *(self.images.path, count, self.images.length),
            )
        yield from itertools.repeat(None, length - count)


def open_sequence(
    path: str | Path,
    detections: str | Path | None = None,
    rate: float | None = None,
    keypoints: Keypoints | None = None,
) -> Sequence:
    """Open a recording. `detections` and `rate` replace its own; `ValueError` names any fault."""
    path = Path(path)
    if not path.exists():
        raise ValueError(f"{path}: no such file or folder")
    if path.name == SEQINFO:
        path = path.parent
    folder = _sequence_folder(path)
    info = read_seqinfo(folder) if folder else SequenceInfo()
    if info.size and info.size[0] * info.size[1] > MAX_PIXELS:
        raise ValueError(f"{path}: the image size is over the limit of {MAX_PIXELS} pixels")
    images, own_detections = _find_parts(path, info, is_whole=folder == path)
    if detections is not None and own_detections == path:
        raise ValueError(f"{path}: is a detection file itself; give images with {detections}")
    detections = detections or own_detections
    if images is None and detections is None:
        raise ValueError(f"{path}: holds no images, video.*, img1/, det/det.txt or YOLO labels")
    rate = rate or info.rate or (images.rate if images else None)
    table = (
        None if detections is None else read_boxes(detections, False, images, info.size, keypoints)
    )
    if rate is None:
        log.warning("%s: states no frame rate; assuming %g Hz (see --rate)", path, DEFAULT_RATE)
    _warn_of_disagreements(path, info, images, table)
    files = [*(images.files if images else []), *(files_of(Path(detections)) if detections else [])]
    parts = (SEQINFO, DETECTIONS_FILE, TRUTH_FILE, *CAMERA_FILES, DISTORTION_FILE)
    files += [folder / name for name in parts] if folder else []
    truth = _boxes_in(folder, TRUTH_FILE) if folder else None
    files += files_of(truth) if truth else []
    viewpoints = read_camera(folder) if folder else ()
    sequence = Sequence(rate or DEFAULT_RATE, info, images, table, truth, tuple(files), viewpoints)
    if folder and 0 < len(viewpoints) < sequence.length:
        log.warning(
            "%s: the poses end at frame %d of %d; going on without them",
            *(folder / POSES_FILE, len(viewpoints), sequence.length),
        )
    return sequence


def read_tracks_and_truth(
    tracks: Path, truth: Path, keypoints: Keypoints | None = None
) -> tuple[MotTable, MotTable]:
    """`truth` may be a sequence folder, or lie in one, whose images and seqinfo.ini apply."""
    in_folder = _boxes_in(truth, TRUTH_FILE) if truth.is_dir() else None
    folder = truth if in_folder else _sequence_folder(truth)
    if folder == truth and not in_folder:
        raise ValueError(f"{truth}: has no {TRUTH_FILE}")
    truth, info, images = (
        in_folder or truth,
        read_seqinfo(folder) if folder else SequenceInfo(),
        None,
    )
    # Only formats that name their images need them, and opening a video takes time.
    if folder and any(path.is_dir() or path.suffix == ".json" for path in (tracks, truth)):
        images = _find_parts(folder, info, is_whole=True)[0]
    elif truth.is_dir():
        images = _data_set_images(truth)
    found = read_boxes(tracks, True, images, info.size, keypoints)
    true = _read_truth(truth, info, images, keypoints)
    tables = [table for table in (found, true) if len(table)]
    if any(t.coordinates == "normalized" for t in tables) and any(t.xyxy.max() > 2 for t in tables):
        raise ValueError(
            f"{tracks} and {truth}: one is in fractions of the image and one in pixels; "
            f"keep the truth in a folder with its images/, or in a sequence's gt/"
        )
    return found, true


def _read_truth(
    path: Path,
    info: SequenceInfo,
    images: Video | ImageFolder | None,
    keypoints: Keypoints | None = None,
) -> MotTable:
    truth = read_boxes(path, True, images, info.size, keypoints)
    return dataclasses.replace(truth, min_height=info.min_height or truth.min_height)


def _boxes_in(folder: Path, usual: Path) -> Path | None:
    """Return a sequence's detections or truth: `usual` with any suffix, or labels in its place."""
    for suffix in _BOX_SUFFIXES:
        if (file := folder / usual.with_suffix(suffix)).is_file():
            return file
    return folder / usual.parent if holds_labels(folder / usual.parent) else None


def _sequence_folder(path: Path) -> Path | None:
    """Return the MOTChallenge folder that `path` is, or of which it is a standard part."""
    if any((path / part).exists() for part in (SEQINFO, "img1")) or _videos(path):
        return path
    if path.is_dir() and _boxes_in(path, DETECTIONS_FILE):
        return path
    parent = path.absolute().parent
    if parent.name in ("det", "gt") and path.is_file():
        parent = parent.parent
    elif path.stem not in ("video", "img1", "det", "gt"):
        return None
    return parent if (parent / SEQINFO).is_file() else None


def _videos(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("video.*") if file.suffix.lower() in VIDEO_SUFFIXES)


def _find_parts(
    path: Path, info: SequenceInfo, is_whole: bool
) -> tuple[Video | ImageFolder | None, Path | None]:
    """Return the images and the detection file at `path`."""
    if not path.is_dir():
        if path.suffix.lower() in IMAGE_SUFFIXES:
            raise ValueError(f"{path}: is a single image; give the folder that holds the images")
        return (Video(path), None) if path.suffix.lower() in VIDEO_SUFFIXES else (None, path)
    detections = _boxes_in(path, DETECTIONS_FILE)
    if is_whole:
        if info.video:
            if not (path / info.video).is_file():
                raise ValueError(f"{path / SEQINFO}: names {info.video}, which is missing")
            return Video(path / info.video), detections
        if videos := _videos(path):
            return Video(videos[0]), detections
    for folder in (path / info.image_folder, path):
        if folder.is_dir() and list_images(folder) and not (folder == path and detections):
            return ImageFolder(folder, info.length), detections
    if detections or not holds_labels(path):
        return None, detections
    return _data_set_images(path), path


def _data_set_images(folder: Path) -> ImageFolder | None:
    images = image_folder(folder)
    return ImageFolder(images) if images and list_images(images) else None


def _warn_of_disagreements(
    path: Path, info: SequenceInfo, images: Video | ImageFolder | None, table: MotTable | None
) -> None:
    if table is not None and not len(table):
        log.warning("%s: the detection file is empty", path)
    last = max(table.last_frame if table else 0, images.length if images else 0)
    if info.length and last > info.length:
        log.warning("%s: %s ends it at frame %d of %d", path, SEQINFO, info.length, last)
    if images and info.size not in (None, images.size):
        log.warning("%s: scaling the images to the size in %s", images.path, SEQINFO)
