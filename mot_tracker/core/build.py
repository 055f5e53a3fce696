"""Compile the core with mypyc. `python -m mot_tracker.core.build` does so in a checkout."""

from __future__ import annotations

import os
import re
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
# Fused multiply-adds would round differently from the interpreter. Hidden functions can be inlined.
_SETUP = """
import sys
from setuptools import setup
from mypyc.build import mypycify
paths = sys.argv[1:]
extensions = mypycify(
    ["--config-file=mypy.ini", *paths], opt_level="2", debug_level="0",
    separate=[(paths, "mot_tracker.core.all")],
)
flags = ["-ffp-contract=off", "-fvisibility=hidden", "-fno-plt", "-fno-math-errno", "-w"]
for extension in extensions:
    extension.extra_compile_args = [*extension.extra_compile_args, *flags]
setup(packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "--build-lib=lib"])
"""
_IS_RECENT = "from mypyc.irbuild.util import MYPYC_ATTRS as known; assert 'acyclic' in known"
# Compilers have made classes that build and do not work. These modules need no NumPy.
_CHECK = """
import copy, pickle
from mot_tracker.core.motion import model_bank as m
assert not m.__file__.endswith(".py")
bank = pickle.loads(pickle.dumps(copy.deepcopy(m.Bank(m.Pool(1.0, False), 2.0, 3.0, 1.0))))
assert bank.filters[0].rate == 3.0 and bank.filters[0].model.wander == m.MODELS[0].wander > 0
"""
_OLD_MARK = """from mot_tracker.core.native import mypyc_attr
@mypyc_attr(allow_interpreted_subclasses=True)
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
    """Build into `scratch`/lib. Returns the problem, or nothing."""
    shutil.copytree(CORE, scratch / _PACKAGE, ignore=shutil.ignore_patterns(BUILDS, "__pycache__"))
    (scratch / _PACKAGE.parent / "__init__.py").touch()
    (scratch / "mypy.ini").write_text(_MYPY_INI)
    paths = [_PACKAGE / path.relative_to(CORE) for path in sources()]
    if _problem_of(scratch, _IS_RECENT):
        for path in paths:
            _mark_for_old_compilers(scratch / path)
    if problem := _problem_of(scratch, _SETUP, *map(str, paths)):
        return problem
    shutil.copytree(scratch / "lib", scratch, dirs_exist_ok=True)
    return _problem_of(scratch, _CHECK)


def _mark_for_old_compilers(path: Path) -> None:
    """They refuse `acyclic`, and 1.9 never calls the `__init__` of a `serializable` class."""
    text = re.sub(r"^@mypyc_attr\(.*\)\n", "", path.read_text("utf-8"), flags=re.MULTILINE)
    # Every class of the core that has a base descends from one of these two.
    copyable = r"^(?=class (\w+\(|(Imm|M)utable\b))"
    path.write_text(re.sub(copyable, _OLD_MARK, text, flags=re.MULTILINE), "utf-8")


def _problem_of(scratch: Path, program: str, *arguments: str) -> str:
    """The end of its output if it failed. It has a process of its own, since mypyc may exit."""
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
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
    build.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=build.parent) as scratch:
        (partial := Path(scratch, "partial")).mkdir()
        for path in lib.rglob("*.*"):
            shutil.copy(path, partial / ".".join(path.relative_to(lib).parts))
        try:
            partial.rename(build)
        except OSError:
            if not build.is_dir():  # else a build beside this one has finished first
                raise


if __name__ == "__main__":
    compile_core()
