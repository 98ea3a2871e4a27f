import datetime
import ipaddress
import os
import signal
import socket
import subprocess
import sys
import tracemalloc
from contextlib import closing

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from torpor.errors import InputError
from torpor.links import broker as connection
from torpor.links.inbox import Inbox
from torpor.links.logins import broker_login, node_logins
from torpor.site.load import load_site

HALL = '[nodes.hall]\ngateway = true\nsample_period = "10s"\ndevices.fan = { driver = "relay", pin = 4 }\n'
HOME = f'[site]\nname = "home"\n{HALL}devices.climate = {{ driver = "sht4x" }}\n'
ON_WIFI = '[site]\nname = "home"\n[nodes.porch]\nlink = "mqtt"\n[wifi]\nssid = "Büro"\n'
SITE = "torpor/home.emulated"
FAN, SET_FAN = f"{SITE}/nodes/hall/readings/fan", f"{SITE}/nodes/hall/set/fan"
SECRET = "correct horse"


def test_a_retained_command_never_switches_the_relay(show, watch, monkeypatch):
    clients = []

    def hurried(client, *_):
        clients.append(client)
        set_delay(client, 0.01, 0.01)

    set_delay = connection.Client.reconnect_delay_set
    monkeypatch.setattr(connection.Client, "reconnect_delay_set", hurried)
    watcher = watch()
    watcher.publish(SET_FAN, "on", retain=True)
    watcher.catch_up()
    site = show(HOME)
    site.until(lambda: FAN in watcher.last)
    for _ in range(10):
        watcher.last.clear()
        clients[0].socket().shutdown(socket.SHUT_RDWR)
        site.until(lambda: watcher.last.get(f"{SITE}/status") == "online" and f"{SITE}/state" in watcher.last)
    site.run(5)
    assert set(watcher.on(FAN)) == {"off"}
    assert site.emulation.store.rows("SELECT * FROM commands") == []
    assert len([line for line in site.log if SET_FAN in line and "retained" in line]) == 1


def test_no_command_and_no_frame_is_ever_retained(write_site, broker, watch, run_real, until):
    watcher = watch()
    run_real(write_site(f'{ON_WIFI}[mqtt]\nurl = "{broker.url}"'))
    until(lambda: "torpor/home/state" in watcher.last and "torpor/home/frames/1/down" in watcher.last)
    watcher.publish("torpor/home/nodes/porch/set/label", "front")
    until(lambda: watcher.on("torpor/home/nodes/porch/results"))
    assert [topic for topic in watch().last if "/set/" in topic or "/frames/" in topic] == []


def test_everything_is_back_after_the_broker_restarts_empty(show, watch, broker):
    site, watcher = show(HOME), watch()
    site.until(lambda: FAN in watcher.last and f"{SITE}/nodes/hall/readings/humidity" in watcher.last)
    site.until(lambda: f"{SITE}/state" in watcher.last)
    before = {topic for topic, text in watch().last.items() if text}
    controller = site.emulation.controller
    stored = controller.by_name["hall"].progress.stored
    broker.stop()
    site.until(lambda: "MQTT" in controller.troubles)
    site.run(300)
    assert controller.by_name["hall"].progress.stored >= stored + 50
    broker.start()
    watcher = watch()
    site.until(lambda: before <= set(watcher.last))
    watcher.publish(SET_FAN, "on")
    site.until(lambda: watcher.last[FAN] == "on")
    assert watcher.last[f"{SITE}/status"] == "online"
    assert len([line for line in site.log if line.startswith("MQTT")]) == 2


def test_a_late_last_will_is_put_right(show, watch):
    site, watcher = show(HOME), watch()
    site.until(lambda: FAN in watcher.last)
    watcher.publish(f"{SITE}/status", "offline", retain=True)
    site.until(lambda: watcher.on(f"{SITE}/status")[-2:] == ["offline", "online"])


def test_a_frozen_broker_fills_no_memory(write_site, broker, watch, until, stack, monkeypatch):
    monkeypatch.setattr(connection, "MAX_UNSENT", 100)
    inbox = Inbox()
    login = broker_login(load_site(write_site(HOME)), broker.url)
    link = stack.enter_context(closing(connection.Broker(login, "status", inbox)))
    until(lambda: link.connected, lambda: inbox.run(lambda: 0))
    broker.send_signal(signal.SIGSTOP)
    tracemalloc.start()
    for number in range(3000):
        link.publish("bulk", bytes(10_000))
        link.retain("count", str(number).encode())
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 3_000_000
    broker.send_signal(signal.SIGCONT)
    watcher = watch()
    until(lambda: watcher.last.get("count") == "2999", link.flush)


def test_a_broker_that_is_away_at_the_start_is_waited_for(write_site, stopped_broker, watch, run_real, until):
    run = run_real(write_site(f'{ON_WIFI}[mqtt]\nurl = "{stopped_broker.url}"'))
    until(lambda: run.logged("cannot be reached"))
    stopped_broker.start()
    watcher = watch()
    until(lambda: watcher.last.get("torpor/home/status") == "online")
    for garbage in (b"", b"noise", bytes(300), bytes(1_000_000)):
        watcher.publish("torpor/home/frames/1/up", garbage)
    until(lambda: run.controller.hub.rejected == 4)
    run.close()
    until(lambda: watcher.last["torpor/home/status"] == "offline")


def test_an_emulated_run_says_that_its_broker_is_away(write_site, stopped_broker, torpor):
    outcome = torpor("run", write_site(HOME), "--emulate", "--for", "1m", "--mqtt", stopped_broker.url)
    assert (outcome.status, outcome.err.count(f"{stopped_broker.url} cannot be reached")) == (0, 1)


def test_an_edit_moves_the_topics_and_a_bad_one_is_refused(write_site, broker, watch, run_real, until):
    text = f'{ON_WIFI}[mqtt]\nurl = "{broker.url}"\n'
    folder = write_site(text)
    run, watcher = run_real(folder), watch()
    until(lambda: "torpor/home/state" in watcher.last)
    (folder / "site.toml").write_text(text + 'username = "ann"\npassword_file = "missing"', encoding="utf-8")
    until(lambda: run.logged("edit refused"))
    (folder / "site.toml").write_text(text + 'prefix = "house"', encoding="utf-8")
    until(lambda: "house/state" in watcher.last)
    assert not any("torpor/home" in topic or "torpor_home" in topic for topic in watch().last)


def write_certificate(folder):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test broker")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "both.pem").write_bytes(private + certificate.public_bytes(pem))
    return folder / "both.pem"


def test_tls_and_the_login_are_checked(write_site, stopped_broker, torpor, tmp_path, monkeypatch):
    pem = write_certificate(tmp_path)
    stopped_broker.start(stopped_broker.login("ann", SECRET), f"certfile {pem}", f"keyfile {pem}")
    text = f'{ON_WIFI}[mqtt]\nurl = "mqtts://ann@127.0.0.1:{stopped_broker.port}"\n'
    assert "ca_file" in torpor("run", write_site(text)).refusal
    folder = write_site(f'{text}ca_file = "{pem}"')
    assert "put USER@ before" in torpor("run", write_site(f'{text.replace("ann@", "")}ca_file = "{pem}"')).refusal
    monkeypatch.setenv("TORPOR_MQTT_PASSWORD", "wrong horse")
    refusal = torpor("run", folder).refusal
    assert "refused the login" in refusal and "TORPOR_MQTT_PASSWORD" in refusal and "horse" not in refusal
    assert os.listdir(folder) == ["site.toml"]
    monkeypatch.setenv("TORPOR_MQTT_PASSWORD", SECRET)
    outcome = torpor("run", folder, "--for", "0.3s")
    assert outcome.status == 0 and "MQTT" not in outcome.err
    assert not any(b"horse" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_nodes_get_their_logins_and_no_private_key(write_site, tmp_path, monkeypatch):
    files = f'ca_file = "{write_certificate(tmp_path)}"\npassword_file = "secret"'
    folder = write_site(f'{ON_WIFI}[mqtt]\nurl = "mqtts://127.0.0.1"\nusername = "ann"\n{files}')
    (folder / "secret").write_text(f"\ufeff{SECRET}\r\n", encoding="utf-8")
    monkeypatch.setenv("TORPOR_WIFI_PASSWORD", "air")
    site = load_site(folder)
    logins = node_logins(site)
    authority = logins["mqtt"].pop("ca")
    assert "CERTIFICATE" in authority and "PRIVATE" not in authority
    broker = {"host": "127.0.0.1", "port": 8883, "user": "ann", "password": SECRET, "tls": True}
    assert logins == {"wifi": {"ssid": "Büro", "password": "air"}, "mqtt": broker | {"prefix": "torpor/home"}}
    own = node_logins(site, "mqtts://127.0.0.2")["mqtt"]
    assert (own["host"], own["user"], own["password"], own["ca"]) == ("127.0.0.2", "", "", authority)
    assert broker_login(site, "mqtt://localhost").password == ""
    assert SECRET not in repr(broker_login(site))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('url = "mqtt://ann:horse@127.0.0.1"', "must not hold a password"),
        ('url = "ann:horse/@127.0.0.1"', "must not hold a password"),
        ('password = "horse"', "TORPOR_MQTT_PASSWORD"),
        ('url = "http://127.0.0.1"', "mqtt://HOST"),
        ('url = "mqtt://127.0.0.1:99999"', "mqtt://HOST"),
        ('url = "mqtt://"', "mqtt://HOST"),
        ('url = "mqtt://a..b"', "mqtt://HOST"),
        ('url = "mqtt://localhost"', "a board cannot reach"),
        ('url = "mqtt://[::1]"', "a board cannot reach"),
        ('url = "mqtts://127.0.0.1"', "certificate of the broker's authority"),
        ('url = "mqtts://127.0.0.1"\nca_file = "site.toml"', "PEM"),
        ('url = "mqtt://127.0.0.1"\nca_file = "site.toml"', "mqtts://"),
        ('url = "mqtt://127.0.0.1"\npassword_file = "site.toml"', "username"),
        ('prefix = "a/#"', "without + or #"),
        ('prefx = "a"', "did you mean 'prefix'"),
        ("", "url: is missing"),
    ],
)
def test_bad_keys_are_refused_without_showing_a_password(write_site, table, words):
    with pytest.raises(InputError) as refusal:
        node_logins(load_site(write_site(f"{ON_WIFI}[mqtt]\n{table}")))
    assert words in refusal.value.cause or words in str(refusal.value)
    assert "horse" not in refusal.value.cause


def test_four_controllers_share_a_broker_and_end_apart(write_site, broker, watch, until, stack):
    watcher, processes = watch(), {}
    for name in ("north", "south", "east", "west"):
        folder = write_site(ON_WIFI.replace("home", name))
        command = [sys.executable, "-m", "torpor", "run", folder, "--mqtt", broker.url]
        processes[name] = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(processes[name].kill)
    until(lambda: all(f"torpor/{name}/state" in watcher.last for name in processes))
    configs = watcher.configs()
    assert len({config["unique_id"] for config in configs.values()}) == len(configs)
    processes["north"].kill()
    processes["south"].terminate()
    assert processes["south"].wait(60) == 0
    until(lambda: watcher.last["torpor/north/status"] == watcher.last["torpor/south/status"] == "offline")
    watcher.publish("torpor/east/nodes/porch/set/label", "still here")
    until(lambda: watcher.on("torpor/east/nodes/porch/results"))
    assert watcher.on("torpor/east/status") == watcher.on("torpor/west/status") == ["online"]
    assert watcher.on("torpor/west/nodes/porch/results") == []
    assert watcher.configs() == configs
