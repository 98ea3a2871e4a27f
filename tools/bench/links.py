"""Real links

The real-time runner serves a pseudo-terminal, on which this process polls as a gateway. The baseline is a thread
that sends the same bytes straight back. These are wall times, so a busy computer lengthens them. The load at rest is
CPU time over wall time with the port open and silent, in a site of one gateway and of one with 100 nodes.
"""

import os
import pty
import statistics
import tempfile
import threading
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.figure import Figure
from torpor.links.runner import Runner, real_runner
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor_wire import frames, stream

_SETTLE_S = 2


@contextmanager
def _terminal() -> Iterator[tuple[int, int]]:
    board, host = pty.openpty()
    tty.setraw(host)
    try:
        yield board, host
    finally:
        os.close(board)
        os.close(host)


@contextmanager
def _running(nodes: int) -> Iterator[tuple[Runner, int]]:
    with tempfile.TemporaryDirectory() as folder, _terminal() as (board, host):
        others = "".join(f"[nodes.n{number}]\n" for number in range(1, nodes))
        Path(folder, "site.toml").write_text(f"[nodes.gateway]\ngateway = true\n{others}")
        site = load_site(folder)
        with real_runner(site, StateFolder.of(site, False), [os.ttyname(host)], None, lambda _: None) as runner:
            yield runner, board


def _polls(runner: Runner, count: int) -> list[bytes]:
    keys = {number: bytes.fromhex(key) for number, key in runner.controller.keyring.network_keys}
    polls = [frames.Poll((n + 1).to_bytes(8), frames.LISTENS, bytes(3), 60, 0, 0, 0, []) for n in range(count)]
    framed = [frames.Frame(frames.POLL, 1, 1, frames.HOST, frames.pack_poll(poll)) for poll in polls]
    return [stream.encode(frames.pack_frame(keys, frame)) for frame in framed]


def _round_trips_ms(board: int, polls: list[bytes]) -> list[float]:
    decoder, spans = stream.Decoder(), []
    for poll in polls:
        time.sleep(0.005)
        start = time.perf_counter()
        os.write(board, poll)
        while all(frame[0] & 15 == frames.NUDGE for frame in decoder.feed(os.read(board, 4096))):
            pass
        spans.append(1000 * (time.perf_counter() - start))
    return spans


def _reply_figures(count: int) -> Iterator[Figure]:
    served: list[float] = []
    with _running(1) as (runner, board):
        polls = _polls(runner, count)

        def play_gateway() -> None:
            served.extend(_round_trips_ms(board, polls))
            runner.stop.set()

        threading.Thread(target=play_gateway, daemon=True).start()
        runner.run()
    with _terminal() as (board, host):

        def echo() -> None:
            for _ in polls:
                os.write(host, os.read(host, 4096))

        threading.Thread(target=echo, daemon=True).start()
        echoed = _round_trips_ms(board, polls)
    median, bare = statistics.median(served), statistics.median(echoed)
    yield Figure("Reply to a poll, median", median, "ms", "an echo", bare, "measured")
    slow, bare = (statistics.quantiles(spans, n=20)[-1] for spans in (served, echoed))
    yield Figure("Reply to a poll, 95th percentile", slow, "ms", "an echo", bare, "measured")


def _load_at_rest(nodes: int, seconds: float) -> float:
    with _running(nodes) as (runner, _):
        runner.run(_SETTLE_S)
        start = time.process_time()
        runner.run(seconds)
        return 100 * (time.process_time() - start) / seconds


def figures(quick: bool) -> Iterator[Figure]:
    yield from _reply_figures(50 if quick else 500)
    for nodes in (1,) if quick else (1, 100):
        load = _load_at_rest(nodes, 1 if quick else 10)
        what = f"Load at rest, {nodes} node{'s' * (nodes > 1)}"
        yield Figure(what, load, "% of a core", kind="measured")
