"""The site as other programs see it on MQTT: readings, state, commands and Home Assistant's discovery."""
