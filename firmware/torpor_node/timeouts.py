"""How long a node waits on each kind of link. The ports and the emulator share these."""

RADIO_REPLY_MS = 50  # a reply that comes later still counts, at the price of a repeated poll
SERIAL_REPLY_MS = 500
MQTT_REPLY_MS = 1000
MQTT_OPEN_MS = 15_000
