"""What the controller shows in RViz: `~/markers`, `~/bound` and `~/prediction`."""

from array import array
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...control.decision import Decision
from ...model.arrays import FloatArray
from ...model.geometry.regions import Region
from ...model.mission import Mission
from ...policy.policy import Policy
from ..messages import DEFAULT_FRAME, set_yaw
from ..runtime import log
from ..topics import LATCHED
from .scene import Plane

# Okabe and Ito's bluish green and vermilion, which colour-blind readers can tell apart.
_GOAL = ColorRGBA(r=0.0, g=0.62, b=0.45, a=0.8)
_OBSTACLE = ColorRGBA(r=0.84, g=0.37, b=0.0, a=0.8)
_LIFT = 0.01  # metres above the bound, so that the two do not flicker


class Display:
    """The latched pictures are drawn on a thread of their own, since a large grid takes a while.

    `frame` is the one that they are drawn in.
    """

    def __init__(self, node: Node, mission: Mission) -> None:
        self._node = node
        self._subject: Policy | Mission | None = None
        self._sketched: Mission | None = None
        self._plane = Plane.of(mission)
        robot = mission.robot
        self.frame = ((robot and robot.state.frame) or DEFAULT_FRAME).lstrip("/")
        self._memory = 0
        self._painter = ThreadPoolExecutor(1)
        self._painting: Future[None] | None = None
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._bound = node.create_publisher(OccupancyGrid, "~/bound", LATCHED)
        self._prediction = node.create_publisher(Path, "~/prediction", 1)
        self._following = False

    def show(self, subject: Policy | Mission) -> None:
        """Publish a policy's regions and bound, or a mission's obstacles, unless that is done."""
        if subject is not self._subject and subject is not self._sketched:
            if isinstance(subject, Mission):
                self._sketched = subject
            self._subject, self._memory = subject, 0
            self._repaint()

    def _repaint(self, regions: bool = True) -> None:
        if self._subject is not None:
            self._painting = self._painter.submit(
                self._paint, self._subject, self._header(), self._memory, regions
            )
            self._painting.add_done_callback(_check)

    def use_frame(self, frame: str) -> None:
        """Draw in the frame that the first state came in."""
        if not self._following and frame and frame != self.frame:
            self.frame = frame
            self._repaint()
        self._following = True

    def follow(self, state: FloatArray, decision: Decision) -> None:
        """Publish the MPC's prediction, and the bound again if the task's memory has changed."""
        if decision.memory is not None and self._bound_is_due(decision.memory):
            self._memory = decision.memory
            self._repaint(regions=False)
        if not self._prediction.get_subscription_count():
            return
        path = Path(header=self._header())
        for point in () if decision.prediction is None else (state, *decision.prediction):
            pose = PoseStamped(header=path.header)
            pose.pose.position.x, pose.pose.position.y, yaw = self._plane.pose(point)
            set_yaw(pose.pose.orientation, yaw)
            path.poses.append(pose)
        self._prediction.publish(path)

    def _bound_is_due(self, memory: int) -> bool:
        """With `within` each step has its own, drawn only for a viewer, and never queued."""
        task = self._plane.mission.task
        if task.state(memory) != task.state(self._memory):
            return True
        idle = self._painting is None or self._painting.done()
        return memory != self._memory and idle and self._bound.get_subscription_count() > 0

    def close(self) -> None:
        """Leave the graph."""
        self._painter.shutdown(cancel_futures=True)
        for publisher in (self._markers, self._bound, self._prediction):
            self._node.destroy_publisher(publisher)

    def _header(self) -> Header:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self.frame)

    def _paint(self, subject: Policy | Mission, header: Header, memory: int, regions: bool) -> None:
        if isinstance(subject, Policy):
            plane = Plane.of(subject.mission)
            if regions:
                self._paint_regions(plane, header, subject.mission.task.atoms)
            self._paint_bound(plane, header, subject.lookup.cell_bounds(memory)[0])
        else:
            plane = Plane.from_above(subject)
            self._paint_regions(plane, header, [subject.task.avoid])
            self._paint_bound(plane, header, np.zeros(plane.mission.grid.size))

    def _paint_regions(self, plane: Plane, header: Header, shown: Sequence[Region | None]) -> None:
        task, markers = plane.mission.task, []
        for number, (name, region) in enumerate(zip(task.atom_names, task.atoms, strict=True)):
            if region not in shown:
                continue
            obstacle = region is task.avoid
            # A zero stamp means "whenever", so a late RViz needs no old transform.
            marker = Marker(header=Header(frame_id=header.frame_id), ns=name, id=number)
            marker.type, marker.color = Marker.TRIANGLE_LIST, _OBSTACLE if obstacle else _GOAL
            marker.scale.x = marker.scale.y = marker.scale.z = 1.0
            marker.points = [
                Point(x=x, y=y, z=_LIFT)
                for x0, x1, y0, y1 in plane.rectangles(region, obstacle)
                for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y0), (x1, y1), (x0, y1))
            ]
            if marker.points:
                markers.append(marker)
        self._markers.publish(MarkerArray(markers=markers))

    def _paint_bound(self, plane: Plane, header: Header, bounds: FloatArray) -> None:
        pixels, side = plane.raster(bounds)
        grid = OccupancyGrid(header=header, data=array("b", pixels.tobytes()))
        grid.info.resolution = side
        grid.info.height, grid.info.width = pixels.shape
        corner = grid.info.origin.position
        corner.x, corner.y = (float(edges[0]) for edges in plane.edges)
        self._bound.publish(grid)


def _check(painting: "Future[None]") -> None:
    if not painting.cancelled() and painting.exception() is not None:
        log.warning(f"could not draw for RViz: {painting.exception()!r}")
