"""Builds with colcon as an ament_python package, and with pip where there is no ROS."""

from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "mot_tracker"
manifest = ElementTree.parse("package.xml")

setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    license=manifest.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/paper", glob("config/paper/*.yaml")),
    ],
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "scipy>=1.8", "opencv-python-headless>=4.5", "PyYAML", "tqdm"],
    extras_require={"bags": ["rosbags>=0.11"], "test": ["pytest", "hypothesis"]},
    entry_points={
        "console_scripts": [
            "mot-tracker = mot_tracker.cli:main",
            "tracker_node = mot_tracker.ros.run:tracker",
            "player_node = mot_tracker.ros.run:player",
        ]
    },
)
