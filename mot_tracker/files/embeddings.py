"""The embeddings of a detection file: a NumPy array beside it, with a row for each of its rows."""

import dataclasses
from pathlib import Path

import numpy as np

from mot_tracker.files.mot_table import MotTable


def embeddings_file(detections: Path) -> Path:
    return detections.with_suffix(".npy")


def with_embeddings(table: MotTable, detections: Path) -> MotTable:
    """Return the table that was read from `detections`, with its embeddings if it has any."""
    path = embeddings_file(detections)
    if not path.exists():
        return table
    try:  # mapped, since the vectors of a long recording may not fit in memory
        vectors = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(
            f"{path}: is not an array of numbers, as the embeddings of {detections} are: {error}"
        ) from None
    count = len(table) + len(table.skipped_rows)
    if vectors.ndim != 2 or len(vectors) != count or (count and vectors.shape[1] < 2):
        raise ValueError(
            f"{path}: has the shape {vectors.shape}, but the embeddings for the {count} rows of "
            f"{detections} have the shape ({count}, 2 or more)"
        )
    if vectors.dtype.kind not in "fiub":
        raise ValueError(f"{path}: holds {vectors.dtype}, but embeddings for {detections} are real")
    if table.skipped_rows:
        return dataclasses.replace(table, embeddings=np.delete(vectors, table.skipped_rows, 0))
    return dataclasses.replace(table, embeddings=vectors)
