"""The tracker as a lifecycle node."""

import logging
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Trigger

from mot_tracker.declare import Settings
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.ros.diagnostics import Diagnostics
from mot_tracker.ros.inputs import Inputs, Received
from mot_tracker.ros.internals import refuse_invalid_transitions
from mot_tracker.ros.parameters import Parameters
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import DETECTIONS, RESET
from mot_tracker.streams.node_settings import NodeSettings
from mot_tracker.streams.settings import WorldSettings
from mot_tracker.version import version_line

_log = logging.getLogger("mot_tracker")

_POLL_PERIOD, _MATCH_PERIOD, _REPORT_PERIOD = 0.05, 0.25, 1.0
_READ_AT_THE_START = ("autostart", "view_frame")


class TrackerNode(LifecycleNode):
    """Configured, it has a tracker; active, it subscribes. Spin it on one thread."""

    finished = False

    def __init__(self, **options: Any) -> None:
        super().__init__("mot_tracker", **options)
        self.get_logger().info(version_line())
        self._state = "unconfigured"  # rclpy has no public way to ask
        self._pipeline: Pipeline | None = None
        self._declared = Parameters(self, ALL_GROUPS, self._apply, _READ_AT_THE_START)
        settings = self._declared.settings
        try:
            self._inputs = Inputs(self, self._handle, self._poll, self._is_waiting)
            self._outlets = Publishers(self, self._inputs.names)
        except (ParameterException, RuntimeError) as error:
            raise ValueError(f"bad QoS override: {error}") from None
        self._apply(settings)
        if view_frame := settings.group(NodeSettings).view_frame.strip().lstrip("/"):
            self._outlets.publish_view_frame(
                view_frame, settings.group(WorldSettings).frame.strip()
            )
        self._diagnostics = Diagnostics(self, self._inputs)
        self.create_service(RESET.type, RESET.name, self._reset)
        refuse_invalid_transitions(self)

        # These keep going while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_POLL_PERIOD, self._inputs.work, clock=steady)
        self.create_timer(_MATCH_PERIOD, self._match, clock=steady)
        self.create_timer(_REPORT_PERIOD, self._report, clock=steady)

        if settings.group(NodeSettings).autostart:
            for transition in (self.trigger_configure, self.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    raise ValueError("could not start; the cause is logged above")

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            settings = self._declared.settings
            self._pipeline = Pipeline(settings, self._outlets, self._diagnostics.answered)
        except ValueError as error:
            _log.error("cannot configure: %s", error)
            return TransitionCallbackReturn.FAILURE
        return self._enter("inactive")

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._subscribe()
        except (ParameterException, RuntimeError, ValueError) as error:
            _log.error("cannot subscribe: %s", error)
            self._inputs.close()
            return TransitionCallbackReturn.FAILURE
        names = ", ".join(self._inputs.names)
        self.get_logger().info(
            f"{self._declared.settings.values['filter']} is listening to {names}"
        )
        return self._enter("active")

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._inputs.close()
        self._outlets.clear_views()
        return self._enter("inactive")

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._pipeline = None
        self._inputs.counts.clear()
        return self._enter("unconfigured")

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.on_error(state)
        return self._enter("finalized")

    def _enter(self, state: str) -> TransitionCallbackReturn:
        self._state = state
        return TransitionCallbackReturn.SUCCESS

    def _apply(self, settings: Settings) -> None:
        if self._pipeline is not None:
            self._pipeline.configure(settings)
        self._inputs.transport = settings.group(NodeSettings).image_transport
        self._inputs.reads_transforms = bool(settings.group(WorldSettings).frame)

    def _handle(self, received: Received) -> None:
        if self._pipeline is not None:
            self._pipeline.handle(received)

    def _poll(self) -> None:
        if self._pipeline is not None and self._state == "active":
            self._pipeline.poll()

    def _is_waiting(self) -> bool:
        return self._pipeline is not None and self._pipeline.is_waiting

    def _match(self) -> None:
        if self._state == "active":
            self._subscribe()

    def _subscribe(self) -> None:
        self._inputs.match()
        self._outlets.match_detector(self._inputs.subscriptions[DETECTIONS].type)

    def _report(self) -> None:
        self._diagnostics.publish(self._state, self._pipeline)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._pipeline is None:
            response.success, response.message = False, f"the node is {self._state}"
            return response
        self._inputs.clear()
        self._pipeline.reset()
        response.success, response.message = True, "all tracks were forgotten"
        return response
