"""A real Home Assistant core with its MQTT integration and its recorder, and no web server.

    python core.py FOLDER PORT metric|us_customary

It runs on Home Assistant's own Python, and answers each line of JSON, [NAME, ARGUMENTS...], with a line of JSON.
"""

import asyncio
import json
import logging
import sys
from collections import defaultdict
from pathlib import Path

from homeassistant import config_entries, core, core_config, loader, setup
from homeassistant.helpers import (
    area_registry,
    category_registry,
    condition,
    device_registry,
    entity,
    entity_registry,
    floor_registry,
    frame,
    issue_registry,
    label_registry,
    recorder,
    restore_state,
    template,
    translation,
    trigger,
)

FOLDER, PORT, UNITS = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
BROKER = ("127.0.0.1", PORT)
LOGGER = logging.getLogger(__name__)


def keep_to_loopback(event, arguments):
    """paho pairs two sockets through a port of its own, so the host is checked and not the port."""
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host != BROKER[0]:
        LOGGER.error("kept from %s of %s", event, host)
        raise PermissionError(host)


async def load_registries(hass):
    for helper in (entity, frame, template, translation, device_registry):
        helper.async_setup(hass)
    registries = (area_registry, category_registry, device_registry, entity_registry, floor_registry)
    loads = [each.async_load(hass) for each in (*registries, issue_registry, label_registry, restore_state)]
    await asyncio.gather(hass.config_entries.async_initialize(), *loads)  # they wait for each other
    await condition.async_setup(hass)
    await trigger.async_setup(hass)


class Core:
    async def start(self):
        hass = self.hass = core.HomeAssistant(str(FOLDER))
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = config_entries.ConfigEntries(hass, {})
        await load_registries(hass)
        await core_config.async_process_ha_core_config(hass, {"unit_system": UNITS, "country": "US"})
        hass.config.components.update(("http", "file_upload"))  # so that neither starts
        self.changes = defaultdict(list)
        hass.bus.async_listen("state_changed", self.note_change)
        recorder.async_initialize_recorder(hass)
        for component in ("recorder", "mqtt"):
            assert await setup.async_setup_component(hass, component, {"recorder": {}}), component
        if not hass.config_entries.async_entries("mqtt"):
            await hass.config_entries.async_add(self.broker_entry())
        await hass.async_start()
        (entry,) = hass.config_entries.async_entries("mqtt")
        assert entry.state is config_entries.ConfigEntryState.LOADED, entry.state

    def broker_entry(self):
        return config_entries.ConfigEntry(
            domain="mqtt",
            title="broker",
            data={"broker": BROKER[0], "port": BROKER[1], "protocol": "5"},
            version=2,
            minor_version=1,
            source="user",
            options={},
            unique_id=None,
            discovery_keys={},
            subentries_data=None,
        )

    @core.callback
    def note_change(self, event):
        if new := event.data["new_state"]:
            states = self.changes[new.entity_id]
            if new.state not in states[-1:]:
                states.append(new.state)

    async def entities(self):
        """By "DEVICE/NAME"."""
        hass, found = self.hass, {}
        for entry in entity_registry.async_get(hass).entities.values():
            if state := hass.states.get(entry.entity_id):
                device = device_registry.async_get(hass).async_get(entry.device_id)
                area = device.area_id and area_registry.async_get(hass).async_get_area(device.area_id).name
                found[f"{device.name.removesuffix(' (emulated)')}/{entry.original_name}"] = {
                    **state.attributes,
                    "id": entry.entity_id,
                    "unique_id": entry.unique_id,
                    "state": state.state,
                    "changes": self.changes[entry.entity_id],
                    "area": area,
                    "firmware": device.sw_version,
                }
        return found

    async def forget_changes(self):
        self.changes = defaultdict(list, {each.entity_id: [each.state] for each in self.hass.states.async_all()})

    async def call(self, entity_id, service, values):
        domain = entity_id.partition(".")[0]
        await self.hass.services.async_call(domain, service, {"entity_id": entity_id, **values}, blocking=True)

    async def energy_issues(self, preferences):
        """What the energy dashboard's page of settings would say of these."""
        from homeassistant.components.energy import data, validate

        await recorder.get_instance(self.hass).async_block_till_done()
        manager = await data.async_get_manager(self.hass)
        sources = data.ENERGY_SOURCE_SCHEMA(preferences)
        await manager.async_update({"energy_sources": sources})
        return (await validate.async_validate(self.hass)).as_dict()["energy_sources"]

    async def repairs(self):
        return [issue.issue_id for issue in issue_registry.async_get(self.hass).issues.values()]


async def main():
    (FOLDER / "configuration.yaml").touch()
    home = Core()
    await home.start()
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        print(json.dumps(await getattr(home, name)(*arguments), default=str), flush=True)
    await home.hass.async_stop()


logging.basicConfig(level=logging.WARNING)
logging.captureWarnings(True)
sys.addaudithook(keep_to_loopback)
asyncio.run(main())
