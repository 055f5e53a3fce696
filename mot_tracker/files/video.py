"""Video files and folders of images, read and written a frame at a time."""

import contextlib
import errno
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from natsort import natsort_keygen, ns

from mot_tracker.files.eight_bits import EightBits
from mot_tracker.streams.encodings import decode_file

IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
VIDEO_SUFFIXES = {
    *(".3gp", ".avi", ".flv", ".gif", ".h264", ".m4v", ".mjpeg", ".mjpg", ".mkv", ".mov"),
    *(".mp4", ".mpeg", ".mpg", ".mts", ".ogv", ".ts", ".webm", ".wmv"),
}
# Encoders that every OpenCV build has; H.264 is missing from the wheels.
_CODECS = {".avi": "MJPG", ".mkv": "mp4v", ".mov": "mp4v", ".mp4": "mp4v", ".webm": "VP80"}
# FFmpeg's tags for grey of more than 8 bits. OpenCV hands over only the first kind whole.
_GREY_16_LE = b"Y1\0\x10"
_DEEP_GREY = re.compile(rb"Y1\0[\x09-\x10]|[\x09-\x10]\x001Y")

natural_key = natsort_keygen(alg=ns.IGNORECASE)  # 1, 2, 10

log = logging.getLogger("mot_tracker")


class Video:
    """A video file. `length` is its header's claim, or 0; `rate` is None if it states none."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = [path]
        capture = self._capture()
        first, rate = capture.read()[1], capture.get(cv2.CAP_PROP_FPS)
        pixels = (int(capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT)) % 2**32).to_bytes(4, "little")
        self.length = max(int(capture.get(cv2.CAP_PROP_FRAME_COUNT)), 0)
        capture.release()
        if first is None:
            raise ValueError(f"{path}: not a video that OpenCV can decode")
        self.size = (first.shape[1], first.shape[0])
        self.rate: float | None = rate if 0 < rate < 10_000 else None
        self._is_deep = pixels == _GREY_16_LE and self._decodes_16_bits()
        if _DEEP_GREY.fullmatch(pixels) and not self._is_deep:
            log.warning(
                "%s: this OpenCV cuts its samples to 8 bits; to keep their contrast, "
                "save them as 16-bit PNG images, or as FFV1 in gray16le",
                path,
            )

    def __iter__(self) -> Iterator[np.ndarray | None]:
        capture, as_bgr = self._capture(raw=self._is_deep), EightBits()
        try:
            while (image := capture.read()[1]) is not None:
                yield as_bgr(image)
        finally:
            capture.release()

    def _decodes_16_bits(self) -> bool:
        capture = self._capture(raw=True)
        first = capture.read()[1]
        capture.release()
        return first is not None and first.dtype == np.uint16

    def _capture(self, raw: bool = False) -> cv2.VideoCapture:
        # Absolute, so that a name with a colon in it is not taken for a protocol.
        capture = cv2.VideoCapture(str(self.path.absolute()))
        if raw:
            capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        return capture


class ImageFolder:
    """Images in natural order. One that is unreadable is reported, and yielded as None.

    Where a sequence of `length` frames has lost some of its numbered images, the others keep
    their places, and so stay with their detections.
    """

    rate: float | None = None

    def __init__(self, path: Path, length: int | None = None) -> None:
        self.path = path
        self.files = list_images(path)
        self._slots: list[Path | None] = list(self.files)
        numbered = {int(file.stem): file for file in self.files if file.stem.isdecimal()}
        if numbered and len(numbered) == len(self.files):
            if length and min(numbered) >= 1 and max(numbered) <= length:
                self._slots = [numbered.get(n) for n in range(1, max(numbered) + 1)]
            if len(numbered) < max(numbered) - min(numbered) + 1 < 2 * len(numbered):
                log.warning("%s: there are gaps in the images' numbers", path)
        self.length = len(self._slots)
        first = next((image for image in map(_read_image, self.files) if image is not None), None)
        if first is None:
            raise ValueError(f"{path}: holds no readable image")
        self.size = (first.shape[1], first.shape[0])

    @property
    def frames_by_stem(self) -> dict[str, int]:
        return {file.stem: frame for frame, file in enumerate(self._slots, 1) if file}

    def __iter__(self) -> Iterator[np.ndarray | None]:
        as_bgr = EightBits()
        for file in self._slots:
            image = None if file is None else _read_image(file)
            if file is not None and image is None:
                log.warning("%s: not a readable image; going on without it", file)
            yield None if image is None else as_bgr(image)


def list_images(folder: Path) -> list[Path]:
    """Return a folder's images in natural order: 1.jpg, 2.jpg, 10.jpg."""
    files = [
        file
        for file in folder.iterdir()
        if file.suffix.lower() in IMAGE_SUFFIXES and not file.name.startswith(".")
    ]
    if all(re.fullmatch(r"\d+\.\d+", file.stem) for file in files):  # named by time in seconds
        return sorted(files, key=lambda file: float(file.stem))
    return sorted(files, key=lambda file: (natural_key(file.stem), file.name))


def _read_image(file: Path) -> np.ndarray | None:
    try:
        return decode_file(np.fromfile(file, np.uint8), cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    except OSError:
        return None
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def check_video_name(path: str | Path) -> None:
    """Raise `ValueError` unless `VideoWriter` knows the format that this name asks for."""
    if Path(path).suffix.lower() not in _CODECS:
        raise ValueError(f"{path}: a video's name must end in one of {', '.join(_CODECS)}")


class VideoWriter:
    """Writes BGR or grey images to a video; all are scaled to the size of the first."""

    def __init__(self, path: str | Path, rate: float) -> None:
        check_video_name(path)
        self._path = Path(path)
        self._rate = rate
        self._size, self._frames = (0, 0), 0
        self._writer: cv2.VideoWriter | None = None

    def __enter__(self) -> "VideoWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def write(self, image: np.ndarray) -> None:
        if image.ndim == 2:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        if image.shape[0] % 2 or image.shape[1] % 2:  # the encoders would cut an odd row off
            rows, columns = image.shape[0] % 2, image.shape[1] % 2
            image = cv2.copyMakeBorder(image, 0, rows, 0, columns, cv2.BORDER_REPLICATE)
        size = (image.shape[1], image.shape[0])
        if self._writer is None:
            self._size, self._writer = size, self._open(size)
        if size != self._size:
            image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        self._writer.write(image)
        self._frames += 1

    def close(self) -> None:
        """OpenCV says nothing of a write that failed, so the video is read back."""
        if self._writer is None:
            return
        self._writer.release()
        self._writer = None
        if self._path.is_file() and not self._is_whole():
            raise OSError(errno.EIO, "was not written whole; is the disk full?", self._path.name)

    def _is_whole(self) -> bool:
        capture = cv2.VideoCapture(str(self._path.absolute()))
        try:  # a cut file may still state its length, and pass a seek to its end
            return all(capture.grab() for _ in range(self._frames))
        finally:
            capture.release()

    def _open(self, size: tuple[int, int]) -> cv2.VideoWriter:
        codec = cv2.VideoWriter.fourcc(*_CODECS[self._path.suffix.lower()])
        # MPEG-4 cannot express a rate such as 100.001 in its 16-bit time base.
        rate = round(self._rate, 2) if self._rate < 600 else round(self._rate)
        # WebM has no codec tags, of which OpenCV complains.
        with (
            _stderr_dropped() if self._path.suffix.lower() == ".webm" else contextlib.nullcontext()
        ):
            writer = cv2.VideoWriter(str(self._path.absolute()), codec, max(rate, 0.01), size)
        if not writer.isOpened():
            raise ValueError(f"{self._path.name}: cannot write a {size[0]}x{size[1]} video there")
        return writer


@contextlib.contextmanager
def _stderr_dropped() -> Iterator[None]:
    """For what C code prints."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
