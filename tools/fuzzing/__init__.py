"""What tools/fuzz.py feeds. Each target is a function of a scratch folder, and needs no atheris."""

from collections.abc import Callable
from dataclasses import dataclass

# By name, the module that has it.
TARGETS = {
    **dict.fromkeys(("serial_stream", "wire_messages", "mqtt_packets"), "wire"),
    **dict.fromkeys(("host_frames", "host_reports", "node_frames", "node_pages"), "network"),
    **dict.fromkeys(("table", "links", "weather", "luminaire", "site"), "files"),
}


@dataclass(frozen=True)
class Target:
    feed: Callable[[bytes], None]  # raises only for a fault
    seeds: list[bytes]
    mutate: Callable[[bytes, int], bytes] | None = None  # from an input and a seed, beside libFuzzer's own
