"""The commands, on a real terminal and in a pipe."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from torpor.console import plain
from torpor.emulate.events import Event

pty = pytest.importorskip("pty")
termios = pytest.importorskip("termios")

ESCAPE = re.compile(r"\x1b\[[0-9;?<>=$ ]*[A-Za-z]")
COLOUR = re.compile(r"[34]8;2;(\d+);(\d+);(\d+)")


class Terminal:
    def __init__(self, words, environment):
        self.line, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        inherited = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "torpor", *map(str, words)],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=inherited | {"TERM": "xterm-256color", "COLORTERM": "truecolor"} | environment,
        )
        os.close(theirs)
        self.received = b""

    def expect(self, words, keys=""):
        start, deadline = len(self.received), time.monotonic() + 90
        os.write(self.line, keys.encode())
        while words not in (shown := ESCAPE.sub("", self.received[start:].decode(errors="replace"))):
            assert time.monotonic() < deadline, shown[-3000:]
            if select.select([self.line], [], [], 1)[0]:
                self.received += os.read(self.line, 65536)

    def wait(self):
        """Reads on meanwhile, since a program cannot end while its terminal is full."""
        deadline = time.monotonic() + 90
        with suppress(OSError):  # how the end of a terminal reads
            while time.monotonic() < deadline and self.process.poll() is None:
                if select.select([self.line], [], [], 0.1)[0]:
                    self.received += os.read(self.line, 65536)
        return self.process.wait(10)


@pytest.fixture
def terminal():
    opened = []

    def start(*words, **environment):
        opened.append(Terminal(words, environment))
        return opened[-1]

    yield start
    for each in opened:
        each.process.kill()
        each.process.wait()
        os.close(each.line)


def test_the_demo_opens_the_console_without_colour_and_leaves_a_summary(terminal, tmp_path):
    demo = terminal("demo", NO_COLOR="1", TMPDIR=str(tmp_path))
    demo.expect("nodes online")
    demo.expect("paused", keys="p")
    demo.expect("gateway for", keys="3")
    demo.expect("battery (modelled)", keys="q")
    assert demo.wait() == 0
    output = demo.received.decode(errors="replace")
    assert all(red == green == blue for red, green, blue in COLOUR.findall(output))
    assert output.rindex("\x1b[?1049l") < output.index("battery (modelled)")
    assert list(tmp_path.iterdir()) == []


def test_a_frozen_console_does_not_hold_up_the_controller(running, terminal):
    site = running()
    console = terminal("console", site.emulation.site.folder)
    console.expect("All is well")
    assert COLOUR.search(console.received.decode(errors="replace"))
    console.process.send_signal(signal.SIGSTOP)
    site.emulation.command("room 9", {"label": "cellar"})
    site.advance(300)
    assert not site.emulation.controller.troubles
    console.process.send_signal(signal.SIGCONT)
    console.expect("confirmed  room 9 label=cellar")
    os.write(console.line, b"\x03")
    assert console.wait() == 0
    assert site.emulation.folder.running


def test_piped_it_prints_a_line_for_each_change_until_the_controller_ends(running, monkeypatch):
    site = running()

    def mishap():
        site.emulation.inject(Event(0, "kill", "room 10"))
        site.emulation.command("hall", {"label": "x"})
        site.advance(2400)

    steps = [site.stop.close, mishap]
    monkeypatch.setattr(plain.time, "sleep", lambda _: steps.pop()())
    text = "\n".join(plain.follow(site.source))
    wanted = ["flat (emulated)", "All is well", "room 10: fell silent", "confirmed  hall label=x", "fix: check its"]
    assert re.search(".*".join(map(re.escape, wanted)), text, re.DOTALL), text
    assert "The controller is not running" in text.splitlines()[-1]


def test_the_command_is_plain_in_a_pipe_and_refuses_a_site_that_never_ran(running, torpor, write_site):
    site = running()
    site.stop.close()
    outcome = torpor("console", site.emulation.site.folder)
    assert outcome.status == 0 and "room 10" in outcome.out and "\x1b" not in outcome.out
    assert "has not run yet" in torpor("console", write_site(site.emulation.site.path.read_text())).refusal


def test_only_the_owner_can_attach(running, torpor, monkeypatch):
    site = running()
    assert site.emulation.folder.path.stat().st_mode & 0o077 == 0
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "belongs to another user" in torpor("console", site.emulation.site.folder).refusal
