"""The benches on which hil_tests runs. docs/hardware-tests.md says how to use them."""
