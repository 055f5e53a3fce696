"""The tracks and all decisions on them, in plain Python on floats, which mypyc compiles."""

from mot_tracker.core.native import use_compiled_modules

STATUS = use_compiled_modules()
