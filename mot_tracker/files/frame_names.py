"""Which frame an image's name stands for, in formats that name images and do not number them."""

import logging
import re
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

from mot_tracker.files.mot_table import MAX_FRAME
from mot_tracker.files.video import IMAGE_SUFFIXES, ImageFolder, Video

Images = Video | ImageFolder | None

log = logging.getLogger("mot_tracker")


def stem_of(name: str) -> str:
    """An image's name without its folders, of any system, and without its suffix."""
    file = PureWindowsPath(name)
    return file.stem if file.suffix.lower() in IMAGE_SUFFIXES else file.name


def frames_named(source: Path, stems: Collection[str], images: Images) -> dict[str, int]:
    """Return the frame of each name: that of the image so named, or else the name's last number.

    Names that belong to another recording are left out, with a warning.
    """
    frames = frames_of_images(stems, images) or frames_by_number(source, stems, images)
    if stray := [stem for stem in stems if stem not in frames]:
        log.warning(
            "%s: %r and %d more fit no frame, and are left out", source, stray[0], len(stray) - 1
        )
    return frames


def frames_of_images(stems: Collection[str], images: Images) -> dict[str, int]:
    if not isinstance(images, ImageFolder):
        return {}
    known = images.frames_by_stem
    found = {stem: known[stem] for stem in stems if stem in known}
    if found and (len(found) == len(stems) or not all(stem.isdecimal() for stem in stems)):
        return found
    # COCO's image_id is an image's name as a number; or, if some name no image, a mere count.
    by_value = {str(int(stem)): frame for stem, frame in known.items() if stem.isdecimal()}
    values = {stem: str(int(stem)) if stem.isdecimal() else "" for stem in stems}
    found = {stem: by_value[value] for stem, value in values.items() if value in by_value}
    is_count = all(values.values()) and max(map(int, values.values()), default=0) <= images.length
    return {} if len(found) < len(stems) and is_count else found


def frames_by_number(source: Path, stems: Collection[str], images: Images) -> dict[str, int]:
    """Numbers count from 1, as Ultralytics counts a video's frames, unless one of them is 0."""
    series: dict[str, dict[str, int]] = {}
    for stem in stems:
        if numbered := re.fullmatch(r"(.*?)(\d+)(\D*)", stem):
            series.setdefault(f"{numbered[1]}*{numbered[3]}", {})[stem] = int(numbered[2])
    if isinstance(images, Video) and (own := f"{images.path.stem}_*") in series:
        series = {own: series[own]}
    if len(series) != 1:
        found = (
            f"several series, such as {' and '.join(list(series)[:2])}" if series else "no numbers"
        )
        raise ValueError(
            f"{source}: the images' names have {found}; "
            "give one recording's, or the folder of images with the same names"
        )
    (numbers,) = series.values()
    if max(numbers.values()) >= MAX_FRAME or len(set(numbers.values())) < len(numbers):
        raise ValueError(
            f"{source}: the numbers in names such as {max(numbers)!r} repeat or are over the "
            f"limit of {MAX_FRAME} frames; give the folder of images with these names"
        )
    if isinstance(images, ImageFolder) and not all(stem.isdecimal() for stem in stems):
        log.warning("%s: names none of the images, so its numbers are taken as frames", source)
    shift = min(numbers.values()) == 0
    return {stem: number + shift for stem, number in numbers.items()}
