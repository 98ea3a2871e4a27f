"""What the power grid sends: regulation signals and tariffs."""

from torpor.files.regulation import Signal, read_signal
from torpor.files.tariff import Slot, read_tariff

__all__ = ["Signal", "Slot", "read_signal", "read_tariff"]
