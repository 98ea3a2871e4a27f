name: torpor
version: "0.1.0"
slug: torpor
description: Run a building on sleeping MicroPython nodes
arch:
  - aarch64
  - amd64
uart: true
services:
  - mqtt:want
map:
  - type: app_config
    read_only: false
# A copy of a store that is being written may not open.
backup: cold
timeout: 30
options:
  emulate: false
schema:
  emulate: bool
