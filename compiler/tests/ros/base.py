"""The scenario in which Python is a mobile base."""

import signal
import subprocess

from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan
from stage import Inbox, heard, running, spinning, until
from std_msgs.msg import Bool


def the_patrol_drives_a_base_and_stops_it_on_a_signal(program):
    with spinning() as node:
        commands, seen = Inbox(node, Twist, "cmd_vel"), [Twist()]

        def is_moving(test):
            while not commands.empty():
                seen.append(commands.next())
            return test(seen[-1].linear.x, seen[-1].angular.z)

        with running(program, status=128 + signal.SIGTERM, stdout=subprocess.PIPE) as process:
            bumper, scans = heard(node, Bool, "bumper"), heard(node, LaserScan, "scan")
            until(lambda: is_moving(lambda speed, turn: speed > 0 and turn == 0))
            until(lambda: is_moving(lambda speed, turn: speed < 0), lambda: bumper.publish(Bool(data=True)))
            until(lambda: is_moving(lambda speed, turn: speed > 0), lambda: bumper.publish(Bool(data=False)))
            wall = LaserScan(angle_min=-0.1, angle_increment=0.1, range_max=10.0, ranges=[0.25, 0.25, 0.25])
            until(lambda: is_moving(lambda speed, turn: turn != 0), lambda: scans.publish(wall))
            process.terminate()
        until(lambda: is_moving(lambda speed, turn: speed == 0 and turn == 0))
        assert process.printed.count("bump") == 1
