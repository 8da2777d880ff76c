"""The peer of round-trip.u, on rclpy's single-threaded executor."""

import statistics
import sys
import time

import rclpy
from geometry_msgs.msg import Twist  # type: ignore[import-untyped]
from rclpy.executors import SingleThreadedExecutor


def main(role: str) -> None:
    rclpy.init()
    node, executor = rclpy.create_node(role), SingleThreadedExecutor()
    executor.add_node(node)
    outlet = node.create_publisher(Twist, role, 10)
    if role == "pong":
        node.create_subscription(Twist, "ping", outlet.publish, 10)
        executor.spin()
        return

    replies: list[Twist] = []
    node.create_subscription(Twist, "pong", replies.append, 10)
    while not replies:
        outlet.publish(Twist())
        executor.spin_once(0.2)
    for _ in range(5):
        executor.spin_once(0.1)
    times: list[float] = []
    for count in range(5000):
        replies.clear()
        start, message = time.perf_counter(), Twist()
        message.linear.x = float(count)
        outlet.publish(message)
        while not replies:
            executor.spin_once()
        times.append(time.perf_counter() - start)
        assert replies[0].linear.x == count
    print(statistics.median(times) * 1e6)


if __name__ == "__main__":
    main(sys.argv[1])
