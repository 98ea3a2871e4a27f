"""The two images, as far as they can be tried with no container engine: their files, and their commands."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml

from torpor import __version__

ROOT = Path(__file__).parents[3]
ADDON = ROOT / "addon"
SCRIPTS = sysconfig.get_path("scripts")
HALL = '[site]\nname = "home"\n[nodes.hall]\ngateway = true\n'


def test_the_container_files_pass_hadolint():
    hadolint = shutil.which("hadolint", path=SCRIPTS) or pytest.skip("hadolint is installed only on x86-64 Linux")
    done = subprocess.run([hadolint, ROOT / "Dockerfile", ADDON / "Dockerfile"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


def test_the_addons_files_pass_yamllint_and_agree():
    from yamllint import config, linter

    rules = config.YamlLintConfig("{extends: default, rules: {document-start: disable, line-length: {max: 120}}}")
    texts = [(ADDON / name).read_text() for name in ("config.yaml", "translations/en.yaml")]
    assert [problem for text in texts for problem in linter.run(text, rules)] == []
    addon, words = map(yaml.safe_load, texts)
    assert addon["version"] == __version__
    assert addon["options"].keys() == addon["schema"].keys() == words["configuration"].keys()


def test_the_container_is_given_all_that_the_package_is_built_from():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"], *wheel["force-include"]}
    let_in = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert set(let_in) == needed | {"tools/constraints.txt"}


@pytest.fixture
def start(stack):
    """An image's command, with stand-ins for the paths and addresses inside it."""

    def start(dockerfile, stand_ins, **variables):
        lines = re.findall(r"^(?:ENTRYPOINT|CMD) (.*)", dockerfile.read_text(), re.MULTILINE)
        words = [word for line in lines for word in json.loads(line)]
        command = [str(stand_ins[word]) if "/" in word else word for word in words]
        variables |= {"PATH": f"{SCRIPTS}{os.pathsep}{os.defpath}", "HOME": "/nowhere"}
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        process = stack.enter_context(subprocess.Popen(command, env=variables, text=True, **pipes))
        stack.callback(process.kill)
        return process

    return start


class Supervisor(BaseHTTPRequestHandler):
    def do_GET(self):
        broker = self.server.broker
        is_allowed = (self.path, self.headers["Authorization"]) == ("/services/mqtt", "Bearer token")
        self.send_response(403 if not is_allowed else 200 if broker else 400)
        self.end_headers()
        self.wfile.write(json.dumps({"result": "ok", "data": broker} if broker else {"result": "error"}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def start_addon(start, tmp_path, stack):
    def start_addon(folder, broker=None, token="token", **options):
        server = stack.enter_context(HTTPServer(("127.0.0.1", 0), Supervisor))
        server.broker = broker
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        stack.callback(server.shutdown)
        file = tmp_path / "options.json"
        file.write_text(json.dumps(yaml.safe_load((ADDON / "config.yaml").read_text())["options"] | options))
        stand_ins = {"/start.py": ADDON / "start.py", "/config": folder, "/data/options.json": file}
        stand_ins["http://supervisor"] = f"http://127.0.0.1:{server.server_port}"
        return start(ADDON / "Dockerfile", stand_ins, SUPERVISOR_TOKEN=token)

    return start_addon


@pytest.fixture
def plugged_in(write_site, gateway):
    """A site's folder, and its gateway."""

    def plugged_in(more=""):
        folder = write_site(HALL)
        board = gateway(folder, "hall")
        (folder / "site.toml").write_text(f'{HALL}port = "{board.port}"\n{more}')
        return folder, board

    return plugged_in


def runs_and_stops(process, board, meanwhile=lambda: None):
    """Returns what it said before it ran."""
    said = ""
    while "Running home" not in (line := process.stderr.readline()):
        assert line, said
        said += line
    assert board.is_answered()
    meanwhile()
    process.terminate()
    assert process.communicate(timeout=60)[1].endswith("Stopped.\n") and process.returncode == 0
    return said


def test_the_containers_command_runs_the_site(start, plugged_in):
    folder, board = plugged_in()
    assert runs_and_stops(start(ROOT / "Dockerfile", {"/site": folder}), board) == ""


def test_the_addon_logs_in_as_the_supervisor_says(start_addon, plugged_in, stopped_broker, watch, until):
    login = {"username": "add@ons/1", "password": "p:ä $s"}
    stopped_broker.start(stopped_broker.login(*login.values()))
    folder, board = plugged_in()
    watcher = watch(*login.values())
    process = start_addon(folder, {"host": "127.0.0.1", "port": stopped_broker.port, "ssl": False, **login})
    assert runs_and_stops(process, board, lambda: until(watcher.configs)) == ""
    until(lambda: watcher.on("torpor/home/status")[-1:] == ["offline"])


@pytest.mark.parametrize(("token", "words"), [("token", "No Mosquitto add-on runs"), ("stale", "403")])
def test_the_addon_falls_back_on_the_site_files_broker(start_addon, plugged_in, broker, watch, until, token, words):
    folder, board = plugged_in(f'[mqtt]\nurl = "{broker.url}"')
    watcher, process = watch(), start_addon(folder, token=token)
    assert words in runs_and_stops(process, board, lambda: until(watcher.configs))


def test_the_addon_emulates_when_asked(start_addon, write_site, broker, watch, until):
    watcher = watch()
    start_addon(write_site(HALL), {"host": "127.0.0.1", "port": broker.port}, emulate=True)
    until(lambda: watcher.last.get("torpor/home.emulated/nodes/hall/availability") == "online")


def test_the_addon_says_what_it_lacks(start_addon, write_site, tmp_path):
    for folder, words in ((tmp_path / "empty", "There is no site.toml"), (write_site(HALL), "Start the Mosquitto")):
        process = start_addon(folder, emulate=True)
        assert words in process.communicate(timeout=60)[1].splitlines()[-1] and process.returncode == 1
