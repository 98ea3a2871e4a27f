configuration:
  emulate:
    name: Emulate
    description: Run the site on emulated nodes, to try it with no boards. This needs the Mosquitto add-on.
