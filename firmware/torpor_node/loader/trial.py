"""Booting a version that has not reached the host yet. It may be broken in any way, so nothing of it is relied on."""

import os
import sys

ROLLED_BACK = -2
_WATCHDOG_MS = 8300  # an RP2040's longest; the port sets its own once it runs


def count_boot(record: list[int]) -> list[int]:
    """The record to save before a boot on trial: one boot fewer, or with none left the other slot."""
    layout, slot, version, previous, transfer, boots_left = record
    if boots_left:
        return [layout, slot, version, previous, transfer, boots_left - 1]
    return [layout, 1 - slot, previous, version, transfer, ROLLED_BACK]


def run(record: list[int]) -> list[int]:
    """Returns only after a rollback, with the record of the version to run."""
    record = count_boot(record)
    with open("state/new", "w") as file:
        file.write(" ".join([str(number) for number in record]))
    os.rename("state/new", "state/slot")
    if record[5] == ROLLED_BACK:
        return record
    machine = __import__("machine")
    machine.WDT(timeout=_WATCHDOG_MS)
    sys.path.insert(0, "slot%d" % record[1])
    try:
        __import__("torpor_node.ports").ports.main(record[2], True)
    except (Exception, SystemExit) as error:
        print("torpor: the new firmware failed:", repr(error))
    return machine.reset()
