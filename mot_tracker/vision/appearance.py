"""The choice of image likelihood."""

from __future__ import annotations

from mot_tracker.declare import setting, settings_group
from mot_tracker.vision.histogram import Histogram, HistogramSettings
from mot_tracker.vision.likelihood import ImageModel
from mot_tracker.vision.pca import Pca, PcaSettings
from mot_tracker.vision.silhouette import Silhouette

CONTRAST = "contrast"  # the likelihood of `Bodies`, which also turn and share pixels
IMAGE_MODELS: dict[str, type[ImageModel]] = {
    "silhouette": Silhouette,
    "histogram": Histogram,
    "pca": Pca,
}


@settings_group("appearance")
class AppearanceSettings:
    model: str = setting(CONTRAST, "The image likelihood.", choices=(CONTRAST, *IMAGE_MODELS))
    learning_rate: float = setting(
        2.0,
        "How fast the model follows a target's looks; 0 keeps the first sight.",
        range=(0, 1000),
        unit="1/s",
    )


APPEARANCE_GROUPS: tuple[type, ...] = (AppearanceSettings, HistogramSettings, PcaSettings)
