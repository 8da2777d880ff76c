"""Scenarios with topics. As a script, this is a peer that only subscribes."""

import random
import signal
import subprocess
import sys
import time
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image
from stage import PATIENCE, Inbox, heard, running, spinning, until
from std_msgs.msg import Empty, Float64, Int32, String
from test_msgs import message_fixtures, msg

DURABLE = QoSProfile(depth=2, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)


def rounded(value):
    """The fields of a message, with the precision of a double."""
    if hasattr(value, "get_fields_and_field_types"):
        return {name: rounded(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, str | bytes):
        return value
    return [rounded(item) for item in value] if hasattr(value, "__len__") else float(value)


def peak_kib(process):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def every_kind_of_field_makes_the_round_trip(program):
    kinds = [
        "BasicTypes",
        "Arrays",
        "BoundedSequences",
        "UnboundedSequences",
        "MultiNested",
        "Strings",
        "WStrings",
        "Empty",
    ]
    with spinning() as node, running(program):
        assert Inbox(node, msg.Defaults, "defaults").next() == msg.Defaults()
        for name in kinds:
            kind = getattr(msg, name)
            echoes, publisher = Inbox(node, kind, f"{name}/echo"), heard(node, kind, name)
            # What has passed through rclpy alone is the reference, since a float32 is rounded on the way.
            copies = Inbox(node, kind, name)
            until(lambda it=publisher: it.get_subscription_count() == 2)
            for message in message_fixtures.get_test_msg(name):
                publisher.publish(message)
                assert rounded(echoes.next()) == rounded(copies.next()), name
        heard(node, Empty, "done").publish(Empty())


def names_and_domains_are_those_of_ros(program):
    rules = ["--ros-args", "-r", "level:=/tank/level", "-r", "__node:=gauge"]
    with spinning(domain=7) as node, spinning(domain=0) as stranger, running(program, *rules, ROS_DOMAIN_ID="7"):
        assert Inbox(node, String, "/rover/gauge/state").next().data == "ready"
        until(lambda: ("gauge", "/rover") in node.get_node_names_and_namespaces())
        until(lambda: node.get_subscriber_names_and_types_by_node("gauge", "/rover"))
        assert node.get_subscriber_names_and_types_by_node("gauge", "/rover") == [
            ("/tank/level", ["std_msgs/msg/Float64"])
        ]
        assert stranger.count_subscribers("/tank/level") == 0
        levels = heard(node, Float64, "/tank/level")
        for level in [9.0, 4.0, 3.0, 8.0, 0.0]:
            levels.publish(Float64(data=level))


def qualities_of_service_are_heeded(program):
    with spinning() as node:
        old, fresh = node.create_publisher(Int32, "old", DURABLE), node.create_publisher(Int32, "fresh", DURABLE)
        lossy = node.create_publisher(Int32, "lossy", BEST_EFFORT)
        for number in range(1, 6):
            old.publish(Int32(data=number))
            fresh.publish(Int32(data=number))
        with running(program) as process:
            steps = Inbox(node, String, "step", DURABLE)
            assert steps.next().data == "published"
            kept = Inbox(node, Int32, "kept", DURABLE)
            assert [kept.next().data, kept.next().data] == [4, 5]
            until(fresh.get_subscription_count)
            until(lambda: not steps.empty(), lambda: fresh.publish(Int32(data=6)))
            until(lambda: process.poll() is not None, lambda: lossy.publish(Int32(data=7)))
        assert "a quality of service that a publisher does not offer: /lossy" in process.said


def a_flood_takes_no_memory_and_starves_no_timer(program):
    with spinning() as node, running(program) as process:
        ticks, flood = Inbox(node, Int32, "ticks", 1), heard(node, String, "flood", 10)
        until(lambda: not ticks.empty())
        seen, sent, message = ticks.qsize(), 0, String(data="x" * 20_000)
        # That is 400 MB at least, and it goes on until the program's timer has shown itself.
        while sent < 20_000 or ticks.qsize() < seen + 20:
            assert sent < 2_000_000, "the timer is starved"
            flood.publish(message)
            sent += 1
        assert peak_kib(process) < 100_000
        until(lambda: process.poll() is not None, lambda: flood.publish(String(data="end")))


def a_deaf_subscription_holds_nobody_up(program):
    with spinning() as node, running(program):
        deaf = subprocess.Popen([sys.executable, "-B", __file__])
        news = Inbox(node, String, "news", 1)
        go = heard(node, Empty, "go")
        deaf.send_signal(signal.SIGSTOP)
        go.publish(Empty())
        while news.next().data != "end":
            pass
        heard(node, Empty, "done").publish(Empty())
        deaf.kill()


def an_image_travels_in_fragments(program):
    image = Image(width=640, height=480, encoding="rgb8", data=random.Random(1).randbytes(640 * 480 * 3))
    with spinning() as node, running(program):
        echoes = Inbox(node, Image, "echo")
        heard(node, Image, "image").publish(image)
        assert echoes.next() == image
        heard(node, Empty, "done").publish(Empty())


def logical_time_follows_the_clock_topic(program):
    def at(seconds):
        message = Clock()
        message.clock.sec = seconds
        return message

    with spinning() as node, running(program):
        steps, clock = Inbox(node, String, "step", DURABLE), heard(node, Clock, "/clock")
        until(lambda: not steps.empty(), lambda: clock.publish(at(1000)))
        assert steps.next().data == "started"
        time.sleep(0.5)
        assert steps.empty(), "a wait has ended though the clock stands still"
        until(lambda: not steps.empty(), lambda: clock.publish(at(1001)))
        assert steps.next().data == "a moment later"
        clock.publish(at(1000 + 7200))


if __name__ == "__main__":
    with spinning() as listener:
        Inbox(listener, String, "news")
        time.sleep(PATIENCE)
