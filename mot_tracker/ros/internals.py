"""All that the nodes take from rclpy beyond its public interface. Each use has a way without."""

from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter


def _private(owner: object, name: str) -> Any:
    return getattr(owner, name, None)


def given_parameters(node: Node, expected: Iterable[str]) -> dict[str, Parameter]:
    """What the node was started with. Failing that, the `expected` ones: a slip goes unnoticed."""
    given = _private(node, "_parameter_overrides")
    if isinstance(given, dict):
        return given
    given = {}
    for name in expected:
        parameter = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True))
        node.undeclare_parameter(name)
        if parameter.value is not None:
            given[name] = parameter
    return given


def take_waiting(subscription: Any) -> list[Any] | None:
    """One message or none, without a costly round of the executor. None if only that can do it."""
    handle = _private(subscription, "handle")
    try:
        take = handle.take_message
        with handle:
            taken = take(subscription.msg_type, subscription.raw)
    except (AttributeError, TypeError):
        return None
    return [] if taken is None else [taken[0]]


def refuse_invalid_transitions(node: Node) -> None:
    """Some releases raise out of the executor when asked for a transition that the state lacks."""
    for service in node.services:
        change_state = _private(service, "callback")
        if change_state and str(_private(service, "srv_name")).endswith("/change_state"):

            def checked(request: Any, response: Any, change_state: Any = change_state) -> Any:
                try:
                    return change_state(request, response)
                except RuntimeError:
                    response.success = False
                    return response

            service.callback = checked
