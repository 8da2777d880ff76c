"""What the scenarios share: a node that spins by itself, and the program under test."""

import contextlib
import os
import queue
import subprocess
import sys
import threading
import time

import rclpy
from rclpy.executors import MultiThreadedExecutor

# It only ends a test that hangs.
PATIENCE = 90


@contextlib.contextmanager
def spinning(domain=0):
    context = rclpy.Context()
    rclpy.init(args=[], context=context, domain_id=domain)
    node = rclpy.create_node("peer", context=context)
    executor = MultiThreadedExecutor(num_threads=4, context=context)
    executor.add_node(node)
    thread = threading.Thread(target=executor.spin, daemon=True)
    thread.start()
    yield node
    executor.shutdown()
    thread.join()
    node.destroy_node()
    context.shutdown()


@contextlib.contextmanager
def running(*command, status=0, stdout=None, **variables):
    """Its standard output is ours by default. It must end by itself, with that status."""
    process = subprocess.Popen(command, env=os.environ | variables, stdout=stdout, stderr=subprocess.PIPE, text=True)
    try:
        yield process
        process.wait(PATIENCE)
    finally:
        process.kill()
        process.printed, process.said = process.communicate()
        print(process.said, file=sys.stderr)
    assert process.returncode == status, process.returncode


def until(condition, meanwhile=lambda: None):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "it has not happened"
        meanwhile()
        time.sleep(0.02)


def outcome(future):
    until(future.done)
    return future.result()


class Inbox(queue.Queue):
    def __init__(self, node, kind, topic, quality=100):
        super().__init__()
        self.subscription = node.create_subscription(kind, topic, self.put, quality)

    def next(self):
        return self.get(timeout=PATIENCE)


def heard(node, kind, topic, quality=100):
    """A publisher that has found a subscription."""
    publisher = node.create_publisher(kind, topic, quality)
    until(publisher.get_subscription_count)
    return publisher
