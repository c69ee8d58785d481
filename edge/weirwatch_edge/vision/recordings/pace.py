"""Checks a video's stated frame rate against all else that says how long it lasted."""

from typing import Final

from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.timeline import MAX_JUMP_S

USUAL_RATES: Final = (1, 2, 3, 4, 5, 6, 7.5, 8, 10, 12, 12.5, 15, 20, 24, 25, 30, 50, 60)
NAME_SLACK_S: Final = 1.5  # a name gives whole seconds at both ends
FAR_S: Final = 10.0  # more than an export adds, to begin on a key frame
FAR_SHARE: Final = 0.15


def _rate_by_name(video: VideoFile, frames: int, seconds: float, named: float) -> float | None:
    """The true rate, if it is the stated rate that is wrong and not the name."""
    if not video.steady:  # its stamps come from a real clock
        return None
    fitting = [rate for rate in USUAL_RATES if abs(frames / rate - named) <= NAME_SLACK_S]
    if fitting:
        return min(fitting, key=lambda rate: abs(frames / rate - named))
    # A file with no index looks whole when its end is lost, so being short proves nothing.
    whole = video.indexed or seconds > named
    far = abs(seconds - named) > max(FAR_S, FAR_SHARE * named)
    return frames / named if video.rate_assumed or (whole and far) else None


def true_pace(
    video: VideoFile, named: float | None, given_rate: float | None
) -> tuple[float, float, list[str]]:
    """The factor that corrects the file's times, its true length in seconds, and warnings.

    `named` is the length in seconds that its name gives, and `given_rate` the frames a second
    that the user does. The file is used up.
    """
    seconds, frames = video.duration, 0
    differs = named is not None and abs(seconds - named) > NAME_SLACK_S
    if given_rate or differs or not (video.indexed and 0 < seconds < MAX_JUMP_S):
        frames, measured = video.measure()
        if (
            video.indexed and NAME_SLACK_S < seconds - measured < MAX_JUMP_S
        ):  # cut short: go by what it promised
            frames = round(frames * seconds / measured) if measured else 0
        else:
            seconds = measured
    if given_rate and frames and seconds:
        return frames / given_rate / seconds, frames / given_rate, []
    if named and seconds and abs(seconds - named) > NAME_SLACK_S:
        rate, stated = _rate_by_name(video, frames, seconds, named), frames / seconds
        lengths = f"its name says that it lasts {named:,.0f} s, but it plays for {seconds:,.1f} s"
        if rate and min(USUAL_RATES) <= rate <= 2 * max(USUAL_RATES):
            used = f"so it is read at {rate:.3g} frames a second, and not at {stated:.3g}"
            return stated / rate, frames / rate, [f"{lengths}, {used}"]
        if abs(seconds - named) > FAR_SHARE / 3 * named:
            return 1.0, seconds, [f"{lengths}; if its frame rate is wrong, set frame_rate"]
    elif named:
        return 1.0, seconds, []
    return 1.0, seconds, _doubts(video)


def _doubts(video: VideoFile) -> list[str]:
    if video.rate_assumed:
        assumed = f"it has no time stamps, so {video.rate:g} frames a second is assumed"
        return [f"{assumed}; if that is wrong, set frame_rate"]
    coded = video.coded_rate or 0
    # Twice the rate is a count of fields.
    fields = (abs(video.rate / (coded * times) - 1) < FAR_SHARE for times in (1, 2))
    if video.simulated or not video.steady or coded not in USUAL_RATES or any(fields):
        return []
    return [
        f"its header says {video.rate:.3g} frames a second, but its camera wrote {coded:g}; "
        "if the times are wrong, set frame_rate"
    ]
