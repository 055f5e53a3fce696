import os

import pytest

RELEASED_HASHES = {
    "Detection2DArray": "214274120007f4a683866481336b70310268cfa107aebe9d594a6acf75bda968",
    "Detection3DArray": "793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018",
    "TFMessage": "e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087",
}

pytestmark = pytest.mark.skipif(
    os.environ.get("ROS_DISTRO") == "humble", reason="Humble has no type hashes"
)


@pytest.mark.parametrize("name", RELEASED_HASHES)
def test_the_type_on_the_wire_is_the_released_one(ros, name):
    import rclpy
    import tf2_msgs.msg
    import vision_msgs.msg

    package = tf2_msgs if name == "TFMessage" else vision_msgs
    node = rclpy.create_node("hashes")
    node.create_publisher(getattr(package.msg, name), name, 1)
    (publisher,) = node.get_publishers_info_by_topic(name)
    node.destroy_node()
    assert str(publisher.topic_type_hash) == f"RIHS01_{RELEASED_HASHES[name]}"
