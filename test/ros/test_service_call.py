"""Calls over real DDS, to a server whose replies are late or never come."""

import time

import pytest
import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future
from std_srvs.srv import Trigger

from mot_tracker.ros import service_call
from mot_tracker.ros.service_call import ServiceCall

WAIT = 0.1


class Server:
    """Holds each request until the test releases it, and answers with the request's number."""

    def __init__(self, name):
        self.node = rclpy.create_node(name)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.held = []
        self.call = ServiceCall(self.node.create_client(Trigger, "~/count"), Trigger.Request())

    def start(self):
        group = ReentrantCallbackGroup()
        self.node.create_service(Trigger, "~/count", self._answer, callback_group=group)

    async def _answer(self, request, response):
        self.held.append(Future(executor=self.executor))
        response.message = str(len(self.held))
        await self.held[int(response.message) - 1]
        return response

    def release(self, requests):
        for future in requests:
            if not future.done():
                future.set_result(None)

    def is_over_within(self, seconds, answered=slice(0), until=lambda: False):
        """Polls the call, while the server answers that slice of its requests."""
        deadline = time.monotonic() + seconds
        while not self.call.poll() and not until() and time.monotonic() < deadline:
            self.release(self.held[answered])
            self.executor.spin_once(timeout_sec=0.005)
        return self.call.poll()


@pytest.fixture
def server(ros, request, monkeypatch):
    monkeypatch.setattr(service_call, "_FIRST_WAIT", WAIT)
    server = Server(request.node.name)
    yield server
    server.executor.shutdown()
    server.node.destroy_node()


def test_a_reply_that_never_comes_is_asked_for_again(server):
    server.start()
    assert server.is_over_within(30, answered=slice(1, None))
    assert server.call.reply.message == "2"


def test_a_call_waits_for_its_service_and_asks_a_prompt_one_once(server, monkeypatch):
    monkeypatch.setattr(service_call, "_FIRST_WAIT", 60)
    assert not server.is_over_within(WAIT)
    server.start()
    assert server.is_over_within(30, answered=slice(None))
    assert (server.call.reply.message, len(server.held)) == ("1", 1)


def test_a_slow_server_gives_its_first_reply_and_has_no_request_left(server):
    server.start()
    assert not server.is_over_within(30, until=lambda: len(server.held) >= 2)
    assert not server.is_over_within(WAIT, answered=slice(1))
    assert server.is_over_within(30, answered=slice(None))
    assert server.call.reply.message == "1"
    assert all(future.done() for future in server.held)


def test_a_silent_server_is_asked_ever_more_rarely(server):
    server.start()
    assert not server.is_over_within(10 * WAIT)
    assert len(server.held) <= 4  # after 0, 1, 3 and 7 waits
