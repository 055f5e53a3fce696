"""The lifecycle, parameters, subscriptions and diagnostics that the package's nodes share."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from mot_tracker.declare import Settings
from mot_tracker.ros.diagnostics import Diagnostics, ReportLayout
from mot_tracker.ros.inputs import Inputs, Received
from mot_tracker.ros.internals import refuse_invalid_transitions
from mot_tracker.ros.parameters import Parameters
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import Topic
from mot_tracker.streams.node_settings import LifecycleSettings
from mot_tracker.version import version_line

_log = logging.getLogger("mot_tracker")

_POLL_PERIOD, _MATCH_PERIOD, _REPORT_PERIOD = 0.05, 0.25, 1.0


class ManagedNode(LifecycleNode, ABC):
    """Configured, it has a pipeline; active, it subscribes. Spin it on one thread.

    A subclass's constructor calls this one, makes what its pipeline needs, and calls `start`.
    `groups` are its settings, of which those in `read_only` cannot change later.
    """

    finished = False

    def __init__(
        self,
        name: str,
        groups: tuple[type, ...],
        outputs: Sequence[Topic],
        report: ReportLayout,
        read_only: Collection[str] = (),
        **options: Any,
    ) -> None:
        super().__init__(name, **options)
        self.get_logger().info(version_line())
        self.state = "unconfigured"  # rclpy has no public way to ask
        self.pipeline: Pipeline | None = None
        self._declared = Parameters(
            self, (LifecycleSettings, *groups), self.apply, ("autostart", *read_only)
        )
        try:
            topics = self.input_topics()
            self.inputs = Inputs(self, topics, self._handle, self._poll, self._is_waiting)
            self.outputs = Publishers(self, outputs, self.inputs.names)
        except (ParameterException, RuntimeError) as error:
            raise ValueError(f"bad QoS override: {error}") from None
        self.diagnostics = Diagnostics(self, self.inputs, report)
        refuse_invalid_transitions(self)

    @property
    def settings(self) -> Settings:
        return self._declared.settings

    def start(self) -> None:
        self.apply(self.settings)
        # These keep going while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_POLL_PERIOD, self.inputs.work, clock=steady)
        self.create_timer(_MATCH_PERIOD, self._match, clock=steady)
        self.create_timer(_REPORT_PERIOD, self.report, clock=steady)
        if self.settings.group(LifecycleSettings).autostart:
            for transition in (self.trigger_configure, self.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    raise ValueError("could not start; the cause is logged above")

    @abstractmethod
    def input_topics(self) -> Sequence[Topic]:
        """Messages that arrive together are read in this order."""

    @abstractmethod
    def make_pipeline(self) -> Pipeline:
        """ValueError says why the node cannot be configured."""

    def apply(self, settings: Settings) -> None:
        """Take changed settings, or refuse them with ValueError."""
        if self.pipeline is not None:
            self.pipeline.configure(settings)

    def subscribe(self) -> None:
        """Subscribe, or follow a change of publishers. It is called regularly while active."""
        self.inputs.match()

    def report(self) -> None:
        self.diagnostics.publish(
            self.state, self.pipeline, self.own_values(), self.optional_topics()
        )

    def own_values(self) -> dict[str, object]:
        """What stands in each report, also while the node is not configured."""
        return {}

    def optional_topics(self) -> tuple[str, ...]:
        """The inputs whose silence is no fault."""
        return ()

    def describe_method(self) -> str:
        """What the log says is listening."""
        return str(self.get_name())

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self.pipeline = self.make_pipeline()
        except ValueError as error:
            _log.error("cannot configure: %s", error)
            return TransitionCallbackReturn.FAILURE
        return self._enter("inactive")

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self.subscribe()
        except (ParameterException, RuntimeError, ValueError) as error:
            _log.error("cannot subscribe: %s", error)
            self.inputs.close()
            return TransitionCallbackReturn.FAILURE
        names = ", ".join(self.inputs.names)
        self.get_logger().info(f"{self.describe_method()} is listening to {names}")
        return self._enter("active")

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.inputs.close()
        return self._enter("inactive")

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.pipeline = None
        self.inputs.counts.clear()
        return self._enter("unconfigured")

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.on_error(state)
        return self._enter("finalized")

    def _enter(self, state: str) -> TransitionCallbackReturn:
        self.state = state
        return TransitionCallbackReturn.SUCCESS

    def _handle(self, received: Received) -> None:
        if self.pipeline is not None:
            self.pipeline.handle(received)

    def _poll(self) -> None:
        if self.pipeline is not None and self.state == "active":
            self.pipeline.poll()

    def _is_waiting(self) -> bool:
        return self.pipeline is not None and self.pipeline.is_waiting

    def _match(self) -> None:
        if self.state == "active":
            self.subscribe()
