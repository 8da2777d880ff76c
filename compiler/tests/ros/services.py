"""Scenarios with services. As a script, this is a peer that dies at its second request."""

import os
import subprocess
import sys
import time

from stage import PATIENCE, outcome, running, spinning, until
from std_msgs.msg import Int32
from std_srvs.srv import SetBool, Trigger


def services_work_both_ways(program):
    def negate(request, response):
        response.success, response.message = not request.data, "from Python"
        return response

    with spinning() as node, running(program):
        node.create_service(SetBool, "negate", negate)
        gate, done = node.create_client(SetBool, "gate"), node.create_client(Trigger, "done")
        assert gate.wait_for_service(PATIENCE) and done.wait_for_service(PATIENCE)
        # The first request is answered only after the second, which opens the gate.
        first = gate.call_async(SetBool.Request(data=False))
        second = gate.call_async(SetBool.Request(data=True))
        assert (outcome(second).message, outcome(first).message) == ("opened", "passed")
        assert outcome(done.call_async(Trigger.Request())).success


def a_peer_starts_late_dies_and_comes_back(program):
    with running(program) as process:
        time.sleep(1)
        for life in "12":
            assert subprocess.run([sys.executable, "-B", __file__, life], timeout=PATIENCE, check=False).returncode == 9
        assert process.wait(PATIENCE) == 0


def live(life):
    answered = []

    def answer(request, response):
        if answered:
            os._exit(9)
        answered.append(request)
        response.message = f"life {life}"
        return response

    with spinning() as node:
        node.create_service(Trigger, "ask", answer)
        beat = node.create_publisher(Int32, "beat", 1)
        until(lambda: False, lambda: beat.publish(Int32(data=life)))


if __name__ == "__main__":
    live(int(sys.argv[1]))
