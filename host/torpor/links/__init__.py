"""The host's real links: serial ports and MQTT."""
