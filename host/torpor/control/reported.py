"""The problems that nodes report. Their notices are English, and this is the only place that reads it."""

from torpor.control.problems import Code, Problem

# Each has the values `subject`, which is mostly a device's name, and `text`, which is all that the node said.
FAULT = Code("device", "{subject}: {what}", "{cure}")
STOPPED = Code("device", "{subject}: stopped: {what}", "{cure}")  # an app that has given up for lack of readings
LOW_BATTERY = Code("low battery", "its battery is low", "{cure}")
WRONG_CHANNEL = Code("device", "channel: {what}", "set [site] channel to that of the Wi-Fi")


def begins_traceback(piece: str) -> bool:
    return piece.startswith("Traceback")


def is_unanswered_call(problem: Problem) -> bool:
    """Of a device that calls another node. After deep sleep it remembers only that it had a problem."""
    return problem.code is FAULT and problem.values["text"].endswith(("answer", "still failing"))


def reported_problem(node: str, subject: str, text: str) -> Problem:
    what, _, cure = text.partition("; ")
    if subject.endswith(" charge"):
        return LOW_BATTERY(node, subject=subject, text=text, cure=cure)
    code = WRONG_CHANNEL if subject == "channel" else STOPPED if what.startswith("stopped: ") else FAULT
    cure = cure or "check the device and its wiring"
    return code(node, subject=subject, text=text, what=what.removeprefix("stopped: "), cure=cure)
