"""Builds with colcon as an ament_python package, and with pip where there is no ROS."""

import sys
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "mot_tracker"
manifest = ElementTree.parse("package.xml")


class CompileCore(build_ext):
    """Compiles `mot_tracker.core` with mypyc if it can, and succeeds either way."""

    built = ()

    def run(self):
        sys.path.insert(0, str(Path(__file__).absolute().parent))
        from mot_tracker.core.build import compile_core

        if self.inplace or getattr(self, "editable_mode", False):
            compile_core()
        else:
            self.built = compile_core(Path(self.build_lib, NAME, "core"))

    def get_outputs(self):
        return [str(path) for path in self.built]

    def get_output_mapping(self):
        return {}


setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    license=manifest.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/paper", glob("config/paper/*.yaml")),
    ],
    # It stands for the whole core, and ties a wheel to its platform.
    ext_modules=[Extension(f"{NAME}.core.all__mypyc", [])],
    cmdclass={"build_ext": CompileCore},
    python_requires=">=3.10",
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "opencv-python-headless>=4.5",
        "beautifulsoup4>=4.10",  # python3-bs4 in rosdep; it decodes text files
        "natsort>=8",  # python3-natsort in rosdep
        "PyYAML",
        "tqdm",
    ],
    extras_require={
        "bags": ["rosbags>=0.11"],
        "models": ["onnxruntime>=1.16"],
        "test": ["pytest", "hypothesis", "mypy", "setuptools", "onnx", "onnxruntime"],
    },
    entry_points={
        "console_scripts": [
            "mot-tracker = mot_tracker.cli:main",
            "detector_node = mot_tracker.ros.run:detector",
            "tracker_node = mot_tracker.ros.run:tracker",
            "fusion_node = mot_tracker.ros.run:fusion",
            "player_node = mot_tracker.ros.run:player",
        ]
    },
)
