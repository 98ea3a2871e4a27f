"""The entities of a node's devices: what they report, and what can be operated."""

from collections.abc import Iterator

from torpor.control.readings import can_lapse
from torpor.links.face.entity import Config, Entity, quantity_title, title
from torpor.links.face.quantities import has_range, shown_quantities
from torpor.links.topics import Topics
from torpor.site.model import Control, Device, NodeConfig, Quantity, Site

_ON_OFF = {"payload_on": "on", "payload_off": "off"}
_COUNTERS = ("energy", "gas", "water")  # classes whose readings add up
_OR_NONE = "{{ value or 'None' }}"
_IS_LIT = "{{ 'on' if value | float(0) > 0 else 'off' }}"
_FADE = "{{ ' fade %.3fs' % ([transition, 3600] | min) if transition is defined else '' }}"
_AUTOMATIC = Control("button", "automatic", options=("auto",))
_OUTPUTS = ("switch", "dimmer")
_ABOUT_AN_OUTPUT = ("override", "reason")


class DeviceEntities:
    def __init__(self, site: Site, node: NodeConfig, topics: Topics) -> None:
        self._quantities = shown_quantities(site, node).values()
        self._site = site
        self._node = node
        self._topics = topics

    def __iter__(self) -> Iterator[Entity]:
        shown, outputs = set(), set()
        for device in self._node.devices.values():
            for control in device.kind.controls(self._site, device):
                yield self._control(device, control)
                if control.type != "button" and not control.key:
                    shown.add((device.name, control.field))
                if control.type in _OUTPUTS:
                    outputs.add(device.name)
            if self._site.is_driven(self._node, device):
                yield self._control(device, _AUTOMATIC)
        for quantity in self._quantities:
            if (quantity.device, quantity.field_name) not in shown:
                is_aside = quantity.device in outputs and quantity.field_name in _ABOUT_AN_OUTPUT
                yield self._sensor(quantity, "diagnostic" if is_aside else None)

    def _topic(self, *levels: str) -> str:
        return self._topics.node(self._node, *levels)

    def _reading_topic(self, device: Device, field: str | None) -> str | None:
        """None if the device does not report it."""
        name = self._node.quantity_of(device.name, field) if field else None
        return name and self._topic("readings", name)

    def _sensor(self, quantity: Quantity, category: str | None) -> Entity:
        field, platform = quantity.field, "sensor"
        config: Config = {
            "state_topic": self._topic("readings", quantity.name),
            "device_class": field.device_class,
            "entity_category": category,
        }
        if len(field.labels) == 2 and (field.device_class or field.labels == ("off", "on")):
            platform = "binary_sensor"
            config |= {"payload_off": field.labels[0], "payload_on": field.labels[1]}
        elif field.labels:
            config |= {"device_class": "enum", "options": list(field.labels), "value_template": _OR_NONE}
        else:
            adds_up = field.is_total or field.device_class in _COUNTERS
            config |= {
                "unit_of_measurement": field.unit,
                "state_class": "total_increasing" if adds_up else "measurement",
                "suggested_display_precision": len(str(field.scale)) - 1,
            }
        current = self._topic("current", quantity.name) if can_lapse(self._node, quantity) else None
        return Entity(platform, f"reading-{quantity.name}", quantity_title(quantity), config, True, current)

    def _control(self, device: Device, control: Control) -> Entity:
        key = f"{device.name}.{control.key}" if control.key else device.name
        state = self._topic("settings", key) if control.key else self._reading_topic(device, control.field)
        command = self._topic("set", key)
        config: Config = {"command_topic": command, "state_topic": state}
        least, most, step = control.limits
        match control.type:
            case "switch":
                config |= _ON_OFF | self._reason(device)
            case "dimmer":
                config |= _light(command, state) | self._reason(device)
            case "button":
                config = {"command_topic": command, "payload_press": control.options[0]}
            case "select":
                config["options"] = list(control.options)
            case "number":
                config |= {"min": least, "max": most, "step": step, "unit_of_measurement": control.unit}
            case "climate":
                config = self._climate(device, control)
        return Entity(
            "light" if control.type == "dimmer" else control.type,
            f"{control.type}-{device.name}" + (f".{control.name}" if control.name else ""),
            title(device.name, control.name or (control.field or "").removesuffix("state")),
            config,
        )

    def _reason(self, device: Device) -> Config:
        topic = self._reading_topic(device, "reason")
        template = "{{ {'reason': value or none} | tojson }}"
        return {"json_attributes_topic": topic, "json_attributes_template": template} if topic else {}

    def _climate(self, device: Device, control: Control) -> Config:
        least, most, step = control.limits
        config: Config = {
            "mode_command_topic": self._topic("set", f"{device.name}.mode"),
            "mode_state_topic": self._topic("settings", f"{device.name}.mode"),
            "mode_state_template": _OR_NONE,
            "temperature_command_topic": self._topic("set", f"{device.name}.target"),
            "temperature_state_topic": self._topic("settings", f"{device.name}.target"),
            "current_temperature_topic": self._reading_topic(device, "temperature"),
            "current_temperature_template": _OR_NONE,
            "action_topic": self._reading_topic(device, "action"),
            "modes": list(control.options),
            "min_temp": least,
            "max_temp": most,
            "temp_step": step,
            "precision": 0.1,
            "temperature_unit": "C",
        }
        if has_range(device, control):
            config["temperature_state_topic"] = self._topic("single_target", device.name)
            for end in ("low", "high"):
                config[f"temperature_{end}_command_topic"] = self._topic("set", f"{device.name}.target_{end}")
                config[f"temperature_{end}_state_topic"] = self._topic("settings", f"{device.name}.target_{end}")
        for key, options in (("preset", control.presets), ("fan", control.fans)):
            if options:
                config[f"{key}_modes"] = list(options)
                config[f"{key}_mode_command_topic"] = self._topic("set", f"{device.name}.{key}")
                config[f"{key}_mode_state_topic"] = self._topic("settings", f"{device.name}.{key}")
        return config | ({"fan_mode_state_template": _OR_NONE} if control.fans else {})


def _light(command_topic: str, state_topic: str | None) -> Config:
    """Only the template schema has transitions. Home Assistant counts brightness to 255."""
    config = {
        "schema": "template",
        "command_on_template": "{{ '%.1f%%' % (brightness / 2.55) if brightness is defined else 'on' }}" + _FADE,
        "command_off_template": "off" + _FADE,
        "state_template": _IS_LIT,
        "brightness_template": "{{ (value | float(0) * 2.55) | round | int }}",
    }
    # A Home Assistant that has loaded the light from the first release goes by these, until it restarts.
    basic = _ON_OFF | {"brightness_command_topic": command_topic, "brightness_scale": 100}
    if state_topic:
        basic["state_value_template"] = _IS_LIT
        basic["brightness_state_topic"] = state_topic
        basic["brightness_value_template"] = "{{ value | float(0) | round(0, 'ceil') | int }}"
    return config | basic
