"""What the tracker node and the fusion node have in common: they keep a list of objects."""

from collections.abc import Collection, Sequence
from typing import Any

from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Trigger

from mot_tracker.declare import Settings
from mot_tracker.ros.diagnostics import ReportLayout
from mot_tracker.ros.managed_node import ManagedNode
from mot_tracker.ros.metric_outputs import MetricOutputs
from mot_tracker.ros.topics import RESET, Topic


class TrackingNode(ManagedNode):
    """It adds the outputs in metres, the target, the markers, and the service that resets it."""

    def __init__(
        self,
        name: str,
        groups: tuple[type, ...],
        outputs: Sequence[Topic],
        report: ReportLayout,
        read_only: Collection[str] = (),
        **options: Any,
    ) -> None:
        read_only = ("view_frame", "target.frame", *read_only)
        super().__init__(name, groups, outputs, report, read_only, **options)
        self.metric_outputs = MetricOutputs(self, self.outputs, self.settings)
        self.create_service(RESET.type, RESET.name, self._reset)

    def apply(self, settings: Settings) -> None:
        self.metric_outputs.configure(settings)  # first, since it may refuse a target
        super().apply(settings)

    def report(self) -> None:
        self.metric_outputs.target_interface.check_silence()
        super().report()

    def own_values(self) -> dict[str, object]:
        target = self.metric_outputs.target
        return {"target": f"{target.id} {target.state}"} if target and target.id else {}

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.metric_outputs.target_interface.forget_answer()
        self.metric_outputs.views.clear()
        return super().on_deactivate(state)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.metric_outputs.target_interface.detach()
        return super().on_cleanup(state)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self.pipeline is None:
            response.success, response.message = False, f"the node is {self.state}"
            return response
        self.inputs.clear()
        self.pipeline.reset()
        response.success, response.message = True, "all tracks were forgotten"
        return response
