"""Private. The ROS 2 nodes: thin adapters, and the only importers of rclpy."""
