"""The parts of the chaos test: random sites, random faults, the invariants, and ways to break the firmware."""
