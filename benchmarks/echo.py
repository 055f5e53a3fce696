"""The least that an rclpy node can do with a camera: answer each image with its header."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import Image
from vision_msgs.msg import Detection2DArray


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("echo")
    answers = node.create_publisher(Detection2DArray, "tracks", 200)
    node.create_subscription(
        Image, "image", lambda image: answers.publish(Detection2DArray(header=image.header)), 5
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
