"""The live console: a process of its own that reads a state folder, and so never holds up the controller."""
