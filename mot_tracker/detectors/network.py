"""An ONNX network that takes images, run by onnxruntime."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.values import Array

_log = logging.getLogger("mot_tracker")

_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_ONLY_FATAL = 4  # onnxruntime would print each error that it raises
_LONGEST_CAUSE = 300  # letters


class NetworkFile(NamedTuple):
    """All that decides which network is loaded."""

    setting: str  # the name of the one that gave the path
    path: str
    providers: tuple[str, ...]
    threads: int

    @classmethod
    def of(cls, role: str, models: ModelSettings) -> NetworkFile:
        """`role` is "detector" or "embedder"."""
        return cls(f"models.{role}", getattr(models, role), models.providers, models.threads)

    def fault(self, cause: str) -> ValueError:
        return ValueError(f"{self.setting}: {self.path}: {cause}")


class Network:
    """It has no state, so the copies of a tracker share it. Its faults raise ValueError."""

    def __init__(self, file: NetworkFile) -> None:
        self.file = file
        self._session = _load(file)
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        self._inputs, self._outputs = self._session.get_inputs(), self._session.get_outputs()

    def __deepcopy__(self, memo: dict[int, Any]) -> Network:
        return self

    def __reduce__(self) -> tuple[type, tuple[NetworkFile]]:
        return Network, (self.file,)

    @property
    def takes_images(self) -> bool:
        """Whether its only input is a batch of three-channel images, with the channels first."""
        if len(self._inputs) != 1 or self._inputs[0].type not in _INPUT_TYPES:
            return False
        shape = self._inputs[0].shape
        return len(shape) == 4 and _fixed(shape[1], 3) == 3

    def input_size(self, usual: tuple[int, int]) -> tuple[int, int]:
        """Its width and height, which are the `usual` ones if the file leaves them open."""
        height, width = self._inputs[0].shape[2:]
        return _fixed(width, usual[0]), _fixed(height, usual[1])

    def unreadable(self, readable: str) -> ValueError:
        """The error for a network of the wrong kind. `readable` says which kinds are right."""
        taken, given = (
            " and ".join(f"{_shape_text(end.shape)} of {end.type[7:-1]}" for end in ends)
            for ends in (self._inputs, self._outputs)
        )
        return self.file.fault(f"takes {taken or 'nothing'} and gives {given}, but {readable}")

    def run(self, images: Array) -> Array:
        """Its first output for images (B, 3, H, W), whatever batch size it was exported with."""
        given, first = self._inputs[0], self._outputs[0].name
        images = np.ascontiguousarray(images, _INPUT_TYPES[given.type])
        size, parts = _fixed(given.shape[0], len(images)), []
        for start in range(0, len(images), size):
            batch = images[start : start + size]
            if len(batch) < size:
                batch = np.resize(batch, (size, *batch.shape[1:]))
            try:
                (output,) = self._session.run([first], {given.name: batch})
                parts.append(np.array(output, np.float32, ndmin=1))
            except Exception as error:  # onnxruntime's errors have no base of their own
                raise self.file.fault(f"cannot be run: {_cause(error)}") from None
            if len(parts[-1]) == size:
                parts[-1] = parts[-1][: len(images) - start]
        return np.concatenate(parts)


def _load(file: NetworkFile) -> Any:
    path = Path(os.path.expanduser(file.path))
    if not path.is_file():
        raise file.fault("is a folder, not an ONNX file" if path.is_dir() else "no such file")
    # Its official builds report to their maker from the moment that they are imported.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except ImportError:
        raise ValueError(f"{file.setting} needs onnxruntime: pip install onnxruntime") from None
    available = onnxruntime.get_available_providers()
    if not file.providers or not set(file.providers) <= set(available):
        raise ValueError(
            f"models.providers must be among {', '.join(available)}, which this onnxruntime has, "
            f"not {list(file.providers)}"
        )
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _ONLY_FATAL
    options.intra_op_num_threads = file.threads or max((os.cpu_count() or 1) // 2, 1)
    # Threads that spin between two images take the cores from the tracker and the camera.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        session = onnxruntime.InferenceSession(str(path), options, list(file.providers))
    except Exception as error:
        is_pytorch = path.suffix in (".pt", ".pth")
        hint = "; export PyTorch's weights to ONNX first" if is_pytorch else ""
        raise file.fault(f"is not a whole ONNX model{hint}: {_cause(error)}") from None
    if idle := [name for name in file.providers if name not in session.get_providers()]:
        _log.warning("%s: onnxruntime could not start %s", file.setting, ", ".join(idle))
    return session


def _fixed(side: int | str | None, usual: int) -> int:
    return side if isinstance(side, int) and side > 0 else usual


def _shape_text(shape: Sequence[int | str | None]) -> str:
    return f"({', '.join(str(side or '?') for side in shape)})"


def _cause(error: Exception) -> str:
    """Without onnxruntime's codes, and without the path again."""
    text = " ".join(str(error).split())
    text = re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : (Load model from .* failed:)?", "", text)
    return text[:_LONGEST_CAUSE]
