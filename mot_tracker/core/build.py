"""Compile the core with mypyc. `python -m mot_tracker.core.build` does so in a checkout."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mot_tracker.core.native import BUILDS, CORE, build_name, sources

_PACKAGE = Path("mot_tracker", "core")
# What the core imports from outside is left untyped, so the build needs no NumPy.
_MYPY_INI = """
[mypy]
follow_imports = skip
ignore_missing_imports = True
no_site_packages = True
[mypy-mot_tracker.core.*]
follow_imports = silent
"""
# Fused multiply-adds would round differently from the interpreter.
_SETUP = """
import sys
from setuptools import setup
from mypyc.build import mypycify
paths = sys.argv[1:]
extensions = mypycify(
    ["--config-file=mypy.ini", *paths], opt_level="2", debug_level="0",
    separate=[(paths, "mot_tracker.core.all")],
)
for extension in extensions:
    extension.extra_compile_args = [*extension.extra_compile_args, "-ffp-contract=off", "-w"]
setup(packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "--build-lib=lib"])
"""
_LAST_LINES = 8  # of a failed build's output


def compile_core(into: Path = CORE) -> list[Path]:
    """Put the extensions under the package folder `into`, and return them.

    A failure is reported and returns none, since the sources run as they are.
    """
    build = into / BUILDS / build_name()
    if not build.is_dir():
        shutil.rmtree(build.parent, ignore_errors=True)
        with tempfile.TemporaryDirectory() as scratch:
            if problem := _run_mypyc(Path(scratch)):
                print(
                    f"{problem}\nmot_tracker: the core was not compiled, and will run interpreted "
                    "and slower. Compiling takes mypy, a C compiler and Python's headers.",
                    file=sys.stderr,
                )
                return []
            _collect(Path(scratch, "lib"), build)
    return sorted(build.iterdir())


def _run_mypyc(scratch: Path) -> str:
    """The end of its output if it failed. It has a process of its own, since it may exit."""
    shutil.copytree(CORE, scratch / _PACKAGE, ignore=shutil.ignore_patterns(BUILDS, "__pycache__"))
    (scratch / _PACKAGE.parent / "__init__.py").touch()
    (scratch / "mypy.ini").write_text(_MYPY_INI)
    paths = [str(_PACKAGE / path.relative_to(CORE)) for path in sources()]
    done = subprocess.run(
        [sys.executable, "-c", _SETUP, *paths],
        cwd=scratch,
        env={k: v for k, v in os.environ.items() if k not in ("MYPYPATH", "DIST_EXTRA_CONFIG")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if not done.returncode:
        return ""
    return "\n".join(done.stdout.splitlines()[-_LAST_LINES:]) or f"exit status {done.returncode}"


def _collect(lib: Path, build: Path) -> None:
    """Each extension gets its module's full name. The folder appears whole or not at all."""
    partial = build.with_name("partial")
    partial.mkdir(parents=True)
    for path in lib.rglob("*.*"):
        shutil.copy(path, partial / ".".join(path.relative_to(lib).parts))
    partial.rename(build)


if __name__ == "__main__":
    compile_core()
