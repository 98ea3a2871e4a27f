"""The add-on's entry: becomes `torpor run`, on the broker that Home Assistant's Supervisor knows."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

from torpor.site.sections.mqtt import PASSWORD_VARIABLE

_PATIENCE_S = 10


def find_broker(supervisor: str) -> dict[str, Any] | None:
    """None if it knows of none or does not answer, since the building must run without it."""
    token = os.environ.get("SUPERVISOR_TOKEN", "")
    request = Request(f"{supervisor}/services/mqtt", headers={"Authorization": f"Bearer {token}"})
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=_PATIENCE_S) as answer:
            return json.load(answer)["data"]
    except (OSError, ValueError, KeyError) as error:
        is_absent = isinstance(error, HTTPError) and error.code == 400
        cause = "No Mosquitto add-on runs" if is_absent else f"The Supervisor named no broker ({error})"
        print(f"{cause}, so Home Assistant sees the site only if its file has [mqtt].", file=sys.stderr)
        return None


def url_of(broker: dict[str, Any]) -> str:
    user = quote(broker["username"], safe="") + "@" if broker.get("username") else ""
    return f"{'mqtts' if broker.get('ssl') else 'mqtt'}://{user}{broker['host']}:{broker['port']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("options", type=Path)
    parser.add_argument("supervisor", metavar="URL")
    args = parser.parse_args()
    if not (args.site / "site.toml").exists():
        sys.exit("There is no site.toml. Copy what your site's folder holds into app_configs/local_torpor.")
    command = [sys.executable, "-P", "-m", "torpor", "run", str(args.site)]
    emulate = json.loads(args.options.read_bytes())["emulate"]
    if broker := find_broker(args.supervisor):
        command += ["--mqtt", url_of(broker)]
        os.environ[PASSWORD_VARIABLE] = broker.get("password", "")
    elif emulate:
        sys.exit("An emulated run never uses the site file's broker. Start the Mosquitto add-on.")
    os.execv(sys.executable, command + ["--emulate"] * emulate)


if __name__ == "__main__":
    main()
