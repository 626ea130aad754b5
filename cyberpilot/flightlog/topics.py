"""The topics of a log. A new kind of message is one more line in the table.

Released logs must open for ever: never rename a topic or a field, and give a new field a default.
"""

from dataclasses import dataclass

from cyberpilot import messages
from cyberpilot.flightlog import foxglove, records
from cyberpilot.flightlog.codec import Codec, codec_for


@dataclass(frozen=True, slots=True)
class Topic:
    name: str
    kind: type
    foxglove_schema: str = ""  # set on topics that exist for Foxglove's panels

    @property
    def schema_name(self) -> str:
        return self.foxglove_schema or f"cyberpilot.{self.kind.__name__}"

    @property
    def codec(self) -> Codec:
        return codec_for(self.kind)


TOPICS = (
    Topic("/imu", messages.ImuSample),
    Topic("/range", messages.RangeSample),
    Topic("/gnss", messages.GnssFix),
    Topic("/flow", messages.FlowSample),
    Topic("/bearing", messages.Bearing),
    Topic("/odometry", messages.Odometry),
    Topic("/battery", messages.Battery),
    Topic("/detections", messages.Detections),
    Topic("/mixer", messages.MixerStatus),
    Topic("/request/take_off", messages.TakeOff),
    Topic("/request/go_to", messages.GoTo),
    Topic("/request/land", messages.Land),
    Topic("/request/excite", messages.Excite),
    Topic("/request/hold", messages.Hold),
    Topic("/request/follow", messages.Follow),
    Topic("/request/steer", messages.Steer),
    Topic("/keep_out", messages.KeepOut),
    Topic("/mission/heartbeat", messages.Heartbeat),
    Topic("/mission/status", messages.MissionStatus),
    Topic("/mission/operate", messages.Operate),
    Topic("/mission/question", messages.Question),
    Topic("/mission/answer", messages.Answer),
    Topic("/mission/photo", messages.Photo),
    Topic("/mission/map", messages.MapLayer),
    Topic("/mission/path", messages.PlannedPath),
    Topic("/mission/intent", messages.Intent),
    Topic("/mission/magnet", messages.Magnet),
    Topic("/fleet", messages.Fleet),
    Topic("/tick", messages.Tick),
    Topic("/readiness", messages.Readiness),
    Topic("/command", messages.Command),
    Topic("/state", messages.PilotState),
    Topic("/event", messages.Event),
    Topic("/timing", records.TaskTiming),
    Topic("/sim/truth", records.Truth),
    Topic("/sim/verdict", records.Verdict),
    Topic("/camera/image", foxglove.CompressedImage, "foxglove.CompressedImage"),
    Topic("/camera/annotations", foxglove.ImageAnnotations, "foxglove.ImageAnnotations"),
    Topic("/pose/estimate", foxglove.EstimatedPose, "foxglove.PoseInFrame"),
    Topic("/pose/truth", foxglove.TruePose, "foxglove.PoseInFrame"),
    Topic("/log", foxglove.Log, "foxglove.Log"),
)

TOPIC_BY_KIND = {topic.kind: topic for topic in TOPICS}
TOPIC_BY_NAME = {topic.name: topic for topic in TOPICS}
