"""The controller. It takes time as an argument and knows the network only through frames."""
