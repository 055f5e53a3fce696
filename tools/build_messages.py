"""Build tools/messages into the running virtual environment, with the ROS wheels' generators."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)
SOURCES = Path(__file__).parent / "messages"


def repair_include_folders() -> None:
    """The wheels name the Python and NumPy headers of the machine that built them."""
    ours = f'"{sysconfig.get_path("include")};{numpy.get_include()}"'
    for path in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        path.write_text(re.sub(r'"/opt/python/[^"]*"', lambda _: ours, path.read_text()))


def cmake(*arguments: str) -> None:
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": str(PREFIX),
        "PATH": f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    environment.pop("MAKEFLAGS", None)
    result = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit(
            f"{result.stdout}{result.stderr}\nThe messages did not build. "
            "It needs a C++ compiler and Python's headers (python3-dev on Debian and Ubuntu)."
        )


def build(source: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cmake(
            f"-S{source}",
            f"-B{folder}",
            f"-DCMAKE_INSTALL_PREFIX={PREFIX}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DBUILD_TESTING=OFF",
        )
        cmake("--build", folder, "--target", "install", "--parallel", str(os.cpu_count() or 1))


def main() -> None:
    repair_include_folders()
    with ThreadPoolExecutor() as pool:  # configuring takes one core, and half of the time
        list(pool.map(build, [path.parent for path in SOURCES.glob("*/package.xml")]))


if __name__ == "__main__":
    main()
