import errno
import os
import random
import socket
from contextlib import closing
from unittest.mock import Mock

import pytest
import serial

from torpor.errors import InputError
from torpor.links import cables, ports
from torpor.links.inbox import Inbox
from torpor.links.plugs import Plug, locate, plugs_of
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor.store.keys import edit_keyring, keyring_for
from torpor_wire import frames, stream

ONE = "[nodes.hall]\ngateway = true\n"
TWO = ONE + "[nodes.shed]\ngateway = true\n"
BANNER = b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
BOARD = {"vid": 0x303A, "pid": 0x1001, "serial": "A"}
OTHER_BOARD = BOARD | {"serial": "B"}
MODEM = {"vid": 0x12D1, "pid": 1, "serial": None}
RETRY_MS = cables._RETRY_MS


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(cables, "_RETRY_MS", 50)


def record_flash(folder, node, **found):
    with edit_keyring(StateFolder.of(load_site(folder), False)) as keyring:
        keyring.nodes[node] |= found


def test_noise_is_counted_and_costs_no_later_frame(write_site, gateway, run_real):
    folder = write_site(ONE)
    board = gateway(folder, "hall")
    run = run_real(folder, board.port)
    board.hears(frames.NUDGE)
    forged = bytearray(board.next_poll())
    forged[-2] ^= 0x10
    noises = [BANNER, b"x" * 20_000, bytes(forged), board.next_poll()[:15], stream.encode(b"short")]
    for count, noise in enumerate(noises, 1):
        board.write(noise)
        assert board.is_answered()
        assert run.controller.hub.rejected == count
    board.write(random.Random(0).randbytes(100_000))
    assert board.is_answered()


def test_an_unplugged_gateway_is_reported_once_and_found_on_another_port(write_site, gateway, run_real, usb, until):
    folder = write_site(ONE)
    board, spare_line = gateway(folder, "hall"), gateway(folder, "hall")
    usb[board.port] = BOARD
    run = run_real(folder, board.port)
    assert board.is_answered()
    half_sent = board.next_poll()
    board.write(half_sent[:20])
    del usb[board.port]
    board.unplug()
    until(lambda: run.logged("was lost"))

    usb[spare_line.port] = BOARD
    spare_line.hears(frames.NUDGE)
    spare_line.write(half_sent[20:])
    spare_line.next_poll()
    assert spare_line.is_answered()
    until(lambda: run.logged("works again"))
    assert len(run.logged("serial link")) == 2
    assert run.controller.hub.rejected == 1


def test_a_lost_port_is_closed_and_looked_for_only_once_a_second(write_site, gateway, usb, monkeypatch):
    folder = write_site(ONE)
    board, inbox, looks = gateway(folder, "hall"), Inbox(), []
    usb[board.port] = BOARD
    monkeypatch.setattr(cables, "_RETRY_MS", RETRY_MS)
    with closing(cables.Cables(load_site(folder), None, [board.port], inbox)) as links:
        controller = Mock(troubles={})
        links.attach(0, controller)
        port = controller.hub.greet.call_args.args[0]._port
        del usb[board.port]
        board.unplug()
        inbox.run(lambda: 0, 60)
        assert not port.is_open
        monkeypatch.setattr(ports, "usb_ports", lambda: looks.append(now) or {})
        for now in range(0, 30_000, 100):
            links.run(now)
            inbox.run(lambda now=now: now, 60 if links._cables[0].dialling else 0)
    assert looks == list(range(1000, 30_000, 1000))


def test_gateways_run_side_by_side_and_one_may_be_missing_at_the_start(write_site, gateway, run_real, usb, until):
    folder = write_site(TWO)
    hall, shed = gateway(folder, "hall"), gateway(folder, "shed")
    record_flash(folder, "hall", port=hall.port, usb=None)
    record_flash(folder, "shed", port="elsewhere", usb=BOARD)
    run = run_real(folder)
    assert hall.is_answered()
    until(lambda: run.logged("shed: its board is not on USB"))
    usb[shed.port] = BOARD
    shed.hears(frames.NUDGE)
    assert shed.is_answered() and hall.is_answered()


def test_links_follow_a_gateway_swap_in_the_site_file(write_site, gateway, run_real, until):
    folder = write_site(TWO)
    old, new = gateway(folder, "hall"), gateway(folder, "shed")
    (folder / "site.toml").write_text(f'{ONE}port = "{old.port}"')
    run = run_real(folder)
    assert old.is_answered()
    (folder / "site.toml").write_text(f'[nodes.shed]\ngateway = true\nport = "{new.port}"')
    new.hears(frames.NUDGE)
    assert new.is_answered()
    until(lambda: is_free(old.port))
    assert run.controller.troubles == {}


def is_free(port):
    try:
        ports.close_port(ports.open_port(port))
    except InputError:
        return False
    return True


def test_a_far_gateway_is_dialled_again(write_site, gateway, run_real):
    folder = write_site(ONE)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        run_real(folder, f"socket://127.0.0.1:{server.getsockname()[1]}")
        for polls_before in range(2):
            with server.accept()[0] as line:
                board = gateway(folder, "hall", line.fileno())
                board.hears(frames.NUDGE)
                for _ in range(polls_before):
                    board.next_poll()
                assert board.is_answered()


def test_a_board_of_another_site_is_named_as_wrong(write_site, gateway, run_real, until, monkeypatch):
    monkeypatch.setattr(cables, "_GREET_MS", 200)
    stranger = gateway(write_site(ONE), "hall")
    run = run_real(write_site(ONE), stranger.port)
    stranger.write(stranger.next_poll())
    assert "torpor flash" in until(lambda: run.logged("no node of this site answers"))[0]


def test_bad_ports_are_refused_in_one_line_and_change_nothing(write_site, gateway, torpor, stopped_broker):
    busy = gateway(write_site(ONE), "hall").port
    folder = write_site(ONE)
    advice = {
        busy: "close the program",
        str(folder / "ttyNone"): "plug the board in",
        str(folder / "site.toml"): "does not work as a serial port",
        f"socket://127.0.0.1:{stopped_broker.port}": "check the address",
        "socket://127.0.0.1:port": "socket://HOST:PORT",
        "pigeon://roof": "socket://HOST:PORT",
        "": "is empty",
    }
    with ports.open_port(busy):
        for port, words in advice.items():
            assert words in torpor("run", folder, "--port", port).refusal
    assert "no board is on USB" in torpor("run", folder).refusal
    assert os.listdir(folder) == ["site.toml"]


def test_a_missing_permission_names_the_group_to_join(monkeypatch, tmp_path):
    def forbid(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbid)
    with pytest.raises(InputError, match="usermod -aG dialout"):
        ports.open_port(str(tmp_path / "ttyUSB0"))


def test_a_second_controller_is_refused(write_site, gateway, run_real, torpor):
    folder = write_site(ONE)
    board = gateway(folder, "hall")
    run_real(folder, board.port)
    assert "another controller" in torpor("run", folder, "--port", board.port).refusal
    assert board.is_answered()


def test_attaching_and_detaching_never_holds_rts_without_dtr(write_site, gateway, monkeypatch):
    lines, states = {"dtr": False, "rts": False}, []

    def drive(name):
        def update(port):
            lines[name] = getattr(port, name)
            states.append((lines["dtr"], lines["rts"]))

        monkeypatch.setattr(serial.Serial, f"_update_{name}_state", update)

    drive("dtr")
    drive("rts")
    port = gateway(write_site(ONE), "hall").port
    for _ in range(20):
        ports.close_port(ports.open_port(port))
    assert states == [(True, False), (True, True), (True, False), (False, False)] * 20


def test_the_only_plausible_usb_device_is_taken(usb):
    usb["modem"] = MODEM
    with pytest.raises(InputError, match="no board is on USB"):
        ports.find_port(None)
    usb["board"] = BOARD
    assert ports.find_port(None) == "board"
    usb["second"] = OTHER_BOARD
    with pytest.raises(InputError, match="name one of board, second"):
        ports.find_port(None)


def test_ports_come_from_the_flag_then_the_site_then_the_flashing(write_site):
    uart = "uart = { tx = 4, rx = 5, baud = 9600 }"
    site = load_site(write_site(f'{TWO}port = "named"\n[nodes.loft]\nlink = "serial"\n{uart}'))
    keyring = keyring_for(site, StateFolder.of(site, False))
    for entry in keyring.nodes.values():
        entry |= {"port": "flashed", "usb": BOARD}
    assert plugs_of(site, keyring, ["given", "given"]) == [Plug("given", "given")]
    assert plugs_of(site, keyring, []) == [
        Plug("hall", "flashed", BOARD),
        Plug("shed", "named"),
        Plug("loft", None, baud=9600),
    ]


def test_a_stranger_on_the_old_port_is_left_alone(usb):
    plug = Plug("hall", "first", BOARD)
    usb["first"] = OTHER_BOARD
    with pytest.raises(InputError, match="not on USB"):
        locate(plug, [], [])
    assert locate(plug, [], spares=[OTHER_BOARD]) == "first"


def test_adapters_with_the_same_identity_get_a_port_each(usb):
    usb |= {"first": MODEM, "second": MODEM}
    assert locate(Plug("hall", "second", MODEM), [], []) == "second"
    assert locate(Plug("shed", "second", MODEM), ["second"], []) == "first"
