"""One module for each kind of sensor or actuator, imported only by the nodes that have it."""
