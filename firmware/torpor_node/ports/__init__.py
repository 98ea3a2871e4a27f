"""The node on real chips. See docs/firmware.md."""

# Garbage that lies until the heap is full scatters what stays, and leaves no gap for a document or a frame.
COLLECT_EVERY_BYTES = 4000


def main(firmware: int = 0, on_trial: bool = False) -> None:
    """Run the node. Returns only on a board that is not provisioned; Ctrl-C raises KeyboardInterrupt."""
    from torpor_node.ports.runner import Runner

    Runner().run(firmware, on_trial)
