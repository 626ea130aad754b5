"""Pictures from the cameras that only missions use."""

from dataclasses import dataclass

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.depth_camera import DepthCamera
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import DepthFrame, Frame


@dataclass(frozen=True, slots=True, eq=False)
class Depth:
    frame: DepthFrame
    camera: DepthCamera

    @property
    def t_s(self) -> float:
        return self.frame.t_s


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """`mount` is the camera's pose on the body, or if it is not `on_board`, in the map."""

    name: str
    frame: Frame
    lens: Camera
    mount: Pose
    on_board: bool = True

    @property
    def t_s(self) -> float:
        return self.frame.t_s


@dataclass(frozen=True, slots=True)
class SenseTrouble:
    t_s: float
    name: str
    problem: str
