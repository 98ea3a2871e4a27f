"""What hangs on an emulated board's pins. The module named after a driver has `attach(unit, device)`.

A driver with no module here has nothing to emulate. Parts last as long as their board, through every reset.
"""
