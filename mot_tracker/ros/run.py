"""The executables: start a node, spin it, and leave quietly on Ctrl-C."""

import ctypes
import logging
import platform
import signal
import sys
from importlib import import_module
from typing import Any

from mot_tracker.ros.logs import RosLogHandler

_BAD_INPUT = 2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def tracker() -> int:
    return run_node("tracker_node", "TrackerNode")


def fusion() -> int:
    return run_node("fusion_node", "FusionNode")


def player() -> int:
    return run_node("player_node", "PlayerNode")


def detector() -> int:
    return run_node("detector_node", "DetectorNode")


def run_node(executable: str, class_name: str) -> int:
    # rclpy's own handlers shut the context down in mid-callback, which ends in a traceback.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    _reuse_freed_memory()
    try:
        node_class = getattr(import_module(f"mot_tracker.ros.{executable}"), class_name)
    except ModuleNotFoundError as error:
        return _refuse(executable, f"{error}; source ROS 2 and run rosdep, or run `make env`")

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        return _refuse(executable, str(error))
    log_handler = RosLogHandler(rclpy.logging.get_logger(executable))
    logging.getLogger("mot_tracker").addHandler(log_handler)
    try:
        node = node_class()
        log_handler.logger = node.get_logger()  # which also reaches /rosout
        _spin(node, signals)
    except ValueError as error:
        return _refuse(executable, str(error))
    finally:
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits; launch sends a second Ctrl-C.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


def _reuse_freed_memory() -> None:
    """glibc returns each image's buffers to the kernel, and faulting them in again is slow."""
    if platform.libc_ver()[0] == "glibc":
        for option in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 32 * 2**20)


def _spin(node: Any, signals: list[int]) -> None:
    from rclpy.executors import SingleThreadedExecutor

    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals and not node.finished:
            executor.spin_once(timeout_sec=0.2)
    finally:
        node.destroy_node()


def _refuse(executable: str, cause: str) -> int:
    print(f"{executable}: {cause}", file=sys.stderr)
    return _BAD_INPUT
