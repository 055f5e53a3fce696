"""The nodes. Only this package imports rclpy, cv_bridge or message classes."""
