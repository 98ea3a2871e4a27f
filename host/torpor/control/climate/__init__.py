"""The controller's side of thermostats and demand response."""
