"""One node of an emulated site on the MicroPython interpreter, under a limit of heap."""
