"""The heap that a node needs, against what its chip has. docs/firmware.md has the model, and its tests the fit."""

from torpor.errors import InputError
from torpor.site.model import NodeConfig, Site
from torpor.site.work import load_counts

RADIO_BUFFER_BYTES = 7400
UNCERTAINTY = 0.15  # it was weighed on the unix port, and the limits were worked out from source code
_CORE_BYTES = 79_900
_BYTES_PER_CODE_BYTE = 1.05  # as littlefs reads it
# MicroPython keeps names in pools, each twice as large as the last. So much code has filled all the smaller ones.
_NEXT_POOL_FROM_BYTES = 152_000
_NEXT_POOL_BYTES = 9500
_LINES_SHARE = 0.02  # of the code, that is its line numbers
_DEVICE_BYTES = 1400
_COMPANION_BYTES = 300  # which has no settings and no readings
_CHILD_BYTES = 190
# For what passes through, such as the first pages of all children, and for the gaps that this leaves.
_SPARE_BYTES = 8000
_SPARE_PER_DEVICE = 400
_SPARE_PER_CHILD = 240
_CHILDREN = 50  # that a gateway is taken to have, at most
_FIRST_BOARDS = ("esp32", "esp32c3", "esp32s3", "pico", "pico_w")  # sites that name them have always loaded
_UPDATER = ("update", "download")
_RADIO = ("ports.radio", "net.search", "net.router", "net.meeting")
_LINK = {"serial": "ports.serial", "mqtt": "ports.mqtt", "espnow": "ports.radio"}


def keeps_line_numbers(site: Site, node: NodeConfig) -> bool:
    """A node that is short of heap is built without them."""
    return _with_lines_bytes(site, node) + _spare_bytes(site, node) + _buffer_bytes(node) <= 1024 * node.board.heap_kib


def used_bytes(site: Site, node: NodeConfig) -> float:
    """After a collection, during an update."""
    lines = 0 if keeps_line_numbers(site, node) else _LINES_SHARE * _code_bytes(site, node)
    return _with_lines_bytes(site, node) - lines


def heap_bytes(site: Site, node: NodeConfig) -> float:
    return used_bytes(site, node) + _spare_bytes(site, node)


def port_extras(site: Site, node: NodeConfig) -> dict[str, bool]:
    """The modules that the port loads late, and whether this node ever does."""
    has_infrared = "torpor_node.drivers.infrared" in site.modules_of(node)
    return {"ports.esp_wake": not node.mains, "ports.tidying": not node.mains, "ports.esp_infrared": has_infrared}


def _code_bytes(site: Site, node: NodeConfig) -> float:
    own = [*_UPDATER, _LINK[node.link], *_RADIO * node.has_radio, *["net.peers"] * (node.name in site.peers)]
    own += ["net.sorter"] * bool(node.gateway and site.peers)
    own += [name for name, is_loaded in port_extras(site, node).items() if is_loaded]
    counts = load_counts()
    work = counts.imports([*site.modules_of(node), *(f"torpor_node.{name}" for name in own)])
    for device in node.devices.values():
        work += counts.per_source_kb["bundle"] * device.kind.own_source_kb(device)
    code = _CORE_BYTES + _BYTES_PER_CODE_BYTE * work.bytes_read
    return code + _NEXT_POOL_BYTES * (code > _NEXT_POOL_FROM_BYTES)


def _with_lines_bytes(site: Site, node: NodeConfig) -> float:
    devices = _DEVICE_BYTES * len(node.devices) + _COMPANION_BYTES * len(site.companions.get(node.name, ()))
    return _code_bytes(site, node) + devices + _CHILD_BYTES * _children(site, node)


def _spare_bytes(site: Site, node: NodeConfig) -> float:
    return _SPARE_BYTES + _SPARE_PER_DEVICE * len(node.devices) + _SPARE_PER_CHILD * _children(site, node)


def _buffer_bytes(node: NodeConfig) -> int:
    return RADIO_BUFFER_BYTES * node.has_radio


def _children(site: Site, node: NodeConfig) -> int:
    return min(_CHILDREN, len(site.nodes) - 1) if node.gateway else 0


def needed_kib(site: Site, node: NodeConfig) -> float:
    return (heap_bytes(site, node) + _buffer_bytes(node)) / 1024


def shortage(site: Site, node: NodeConfig) -> str:
    """In words, or "" if it fits."""
    needed, board = needed_kib(site, node), node.board
    if needed <= board.heap_kib:
        return ""
    return (
        f"needs about {needed:.0f} kB of heap, and a {board.title} has about {board.heap_kib} kB; "
        "move devices to another node, or take a board with more, such as feather_s3"
    )


def check_memory(site: Site, node: NodeConfig) -> None:
    if node.board.name not in _FIRST_BOARDS and needed_kib(site, node) > (1 + UNCERTAINTY) * node.board.heap_kib:
        raise InputError(node.place, shortage(site, node))
