"""What a mission shows the operator, and asks of them."""

from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import Frame, Photo, Question
from cyberpilot.missions.helm import Doing, Helm, MissionError

_PHOTO_QUALITY = 90
_CAMERA_SILENT_S = 3.0
_LOST_STATION_S = 20.0  # long enough to reload a page


def fresh_frame(helm: Helm) -> Doing[Frame]:
    """One that is captured from now on."""
    asked_s = helm.t_s
    while helm.frame is None or helm.frame.t_s < asked_s:
        if helm.t_s - asked_s > _CAMERA_SILENT_S:
            raise MissionError("the camera gives no pictures")
        helm.frames_wanted_until_s = helm.t_s + 0.2
        yield
    return helm.frame


def take_photo(helm: Helm, name: str) -> Doing[Photo]:
    """It goes into the log, and to the station."""
    frame = yield from fresh_frame(helm)
    helm.outbox.append(photo := Photo(frame.t_s, name, as_jpeg(frame.image, _PHOTO_QUALITY)))
    return photo


def ask(helm: Helm, text: str, choices: tuple[str, ...] = (), photo: str = "") -> Doing[str]:
    """The operator's answer. It fails if there has been no station for a while."""
    question = Question(helm.t_s, helm.new_id(), text, choices, photo)
    helm.outbox.append(question)
    attended_s = helm.t_s
    try:
        while True:
            answer = helm.answer
            if answer and answer.id == question.id and (answer.text in choices or not choices):
                return answer.text
            if helm.operator_present:
                attended_s = helm.t_s
            elif helm.t_s - attended_s > _LOST_STATION_S:
                raise MissionError("no station is there to answer; open its page")
            yield
    finally:
        helm.outbox.append(Question(helm.t_s, 0))
