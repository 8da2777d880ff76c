"""Scenarios with actions."""

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from stage import PATIENCE, heard, outcome, running, spinning, until
from std_msgs.msg import Empty
from test_msgs.action import Fibonacci

# What the orders of goals mean to both servers.
REJECTED, FAILING, ENDLESS = -1, 0, 99


def an_aborted_trail_cancels_its_goal(program):
    cancelled = []

    def execute(goal):
        if goal.request.order == FAILING:
            goal.abort()
            return Fibonacci.Result(sequence=[-1])
        if goal.request.order == ENDLESS:
            until(lambda: goal.is_cancel_requested, lambda: goal.publish_feedback(Fibonacci.Feedback(sequence=[0, 1])))
            goal.canceled()
            cancelled.append(goal)
            return Fibonacci.Result()
        goal.succeed()
        return Fibonacci.Result(sequence=list(range(goal.request.order)))

    with spinning() as node:
        ActionServer(
            node,
            Fibonacci,
            "count",
            execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=lambda goal: GoalResponse.REJECT if goal.order == REJECTED else GoalResponse.ACCEPT,
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
        )
        with running(program):
            until(lambda: len(cancelled) == 2)


def a_cancelled_goal_aborts_its_trail(program):
    with spinning() as node, running(program):
        client, progress = ActionClient(node, Fibonacci, "count"), []
        assert client.wait_for_server(PATIENCE)

        def send(order):
            return outcome(client.send_goal_async(Fibonacci.Goal(order=order), progress.append))

        done = outcome(send(6).get_result_async())
        assert (done.status, list(done.result.sequence)) == (GoalStatus.STATUS_SUCCEEDED, [0, 1, 1, 2, 3, 5])
        assert not send(REJECTED).accepted
        assert outcome(send(FAILING).get_result_async()).status == GoalStatus.STATUS_ABORTED

        endless = send(ENDLESS)
        until(lambda: any(list(it.feedback.sequence) == [ENDLESS] for it in progress))
        assert len(outcome(endless.cancel_goal_async()).goals_canceling) == 1
        assert outcome(endless.get_result_async()).status == GoalStatus.STATUS_CANCELED
        heard(node, Empty, "done").publish(Empty())
