# make demo [INPUT=path]     play a scene, such as patrol, through the nodes; write a video and scores
# make test                  run the tests
# make lint                  ruff, mypy, and a check that the generated pages are current
# make docs                  write the generated pages
# make test-newest           the quick tests without ROS, interpreted, on the newest NumPy and OpenCV
# make test-compilers        compile and run the core as Humble and Jazzy do, with their old mypy
# make benchmark FOLDER=dir  every filter and the peers on a folder of MOTChallenge sequences;
#                            ARGS="--brief --seeds 0 1 2" passes options on

PYTHON ?= python3
BIN := .venv/bin
COMPILE := -m mot_tracker.core.build  # does nothing unless the core has changed
PIP := -m pip install --quiet --disable-pip-version-check
WITHOUT_ROS := -m pytest --ignore test/ros -p no:cacheprovider
QUICK := -m 'not slow and not old_compiler'

.PHONY: env xvfb demo test test-ros test-rest test-slow lint docs test-newest test-compilers benchmark

# A sourced ROS 2 is used as it is. The stamp's name makes a change of ROS rebuild .venv.
ENV := .venv/ready-$(or $(ROS_DISTRO),wheels)
env: $(ENV)
	@$(BIN)/python $(COMPILE)

.venv/base-wheels: requirements/ros-wheels.txt tools/build_messages.py $(wildcard tools/messages/*/msg/*)
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python $(PIP) -r requirements/ros-wheels.txt
	$(BIN)/python tools/build_messages.py
	touch $@

.venv/ready-wheels: .venv/base-wheels setup.py
	$(BIN)/python $(PIP) -c requirements/ros-wheels.txt -c requirements/lint.txt -e '.[bags,test]'
	touch $@

# NumPy stays at the system's version, which cv_bridge was compiled for.
.venv/ready-%: setup.py
	@$(PYTHON) -c 'import cv2, numpy, rclpy, tf2_msgs, vision_msgs' || \
	  { echo 'Install the dependencies first: rosdep install --from-paths . --ignore-src -y'; exit 1; }
	$(PYTHON) -m venv --clear --system-site-packages .venv
	$(BIN)/python $(PIP) "numpy==$$($(PYTHON) -c 'import numpy; print(numpy.__version__)')" \
	  scipy beautifulsoup4 natsort PyYAML tqdm rosbags pytest hypothesis mypy onnx onnxruntime
	$(BIN)/python $(PIP) --no-deps -e .
	touch $@

.venv/lint: $(ENV) requirements/lint.txt
	$(BIN)/python $(PIP) -r requirements/lint.txt
	touch $@

# These need other versions than ROS does, so each has an environment of its own.
.PRECIOUS: .venv-%/ready
.venv-%/ready: requirements/%.txt
	$(PYTHON) -m venv --clear $(@D)
	PYTHONPATH= $(@D)/bin/python $(PIP) -r $<
	touch $@

.venv-humble/ready: requirements/humble.txt
	rm -rf $(@D)
	python3.10 -m venv $(@D) 2>/dev/null || \
	  micromamba create --quiet --yes --prefix ./$(@D) --channel conda-forge python=3.10 pip || \
	  { echo 'This needs python3.10, or micromamba to install it.'; exit 1; }
	PYTHONPATH= $(@D)/bin/python $(PIP) -r $<
	touch $@

# The test of the window skips without it. This needs root.
xvfb:
	apt-get update -qq && apt-get install -qq --yes --no-install-recommends xvfb xauth

demo: env
	$(BIN)/python -m tools.demo $(if $(INPUT),"$(INPUT)")

# The ROS tests mostly wait, so the others run beside them.
test: env
	@$(MAKE) --no-print-directory --keep-going --jobs 3 --output-sync test-ros test-rest test-slow

test-ros:
	$(BIN)/python -m pytest test/ros

test-rest:
	nice $(BIN)/python $(WITHOUT_ROS) $(QUICK)

test-slow:
	nice $(BIN)/python $(WITHOUT_ROS) -m slow

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m tools.reference --check
	$(BIN)/python -m tools.topics --check

docs: env
	$(BIN)/python -m tools.reference
	$(BIN)/python -m tools.topics

test-newest: .venv-newest/ready
	MOT_TRACKER_INTERPRETED=1 PYTHONPATH=. .venv-newest/bin/python $(WITHOUT_ROS) $(QUICK)

test-compilers: $(ENV) .venv-humble/ready .venv-jazzy/ready
	$(BIN)/python $(WITHOUT_ROS) -m old_compiler test/core/test_compiling.py

benchmark: .venv-peers/ready
	@.venv-peers/bin/python $(COMPILE)
	PYTHONPATH=. .venv-peers/bin/python -m benchmarks.peers "$(or $(FOLDER),$(error Give FOLDER=a folder of MOTChallenge sequences))" $(ARGS)
