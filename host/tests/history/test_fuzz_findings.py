import pytest

from fuzz import load
from fuzzing import TARGETS
from fuzzing.network import Bench
from torpor_wire import WireError, frames, messages
from torpor_wire.layout import pack_items, pack_u48


@pytest.mark.parametrize("name", TARGETS)
def test_every_fuzz_target_takes_its_seeds(name, tmp_path):
    target = load(name, tmp_path)
    assert target.seeds
    for seed in (*target.seeds, b""):
        target.feed(seed)


@pytest.mark.parametrize(
    "action", [b"", b'{"device":', b"\x8a", b"[]", b"{}", b'{"device":"fan"}', b'{"device":"fan","level":1,"ms":"x"}']
)
def test_a_malformed_action_is_refused_and_crashes_no_node(tmp_path, action):
    bench = Bench(tmp_path)
    record = messages.pack_record(messages.ACTION, (pack_u48(1), pack_u48(2**47)), action)
    bench.page(pack_items([record]))
    bench.carry_on()
    assert bench.node.store.load("acted") == pack_u48(1) + bytes((messages.REFUSED,))
    bench.emulation.close()


@pytest.mark.parametrize("command", [["status"], ["plan", "placement", "--curve"]])
@pytest.mark.parametrize("key", ["a." * 2000 + "b", '"a.\\"" . \'b\' .' * 9 + "c"], ids=["bare", "quoted"])
def test_a_key_too_deep_for_tomllib_is_refused(torpor, tmp_path, command, key):
    (tmp_path / "site.toml").write_text(f"\n{key} = 1\n")
    assert "line 2: a key has more than the limit" in torpor(*command, tmp_path / "site.toml").refusal


@pytest.mark.parametrize(("line", "cause"), [("a =\xa01", "no-break space"), ("a = “x”", "double quotation mark")])
def test_typography_that_breaks_toml_is_named(torpor, tmp_path, line, cause):
    (tmp_path / "site.toml").write_text(f"\n{line}\n", encoding="utf-8")
    assert cause in torpor("status", tmp_path).refusal


@pytest.mark.parametrize("field", ["clock", "next_ms"])
def test_a_reply_with_a_time_that_a_node_cannot_retain_is_dropped(field):
    reply = frames.Reply(bytes(8), 0, 1, 1, 5, 2**30 - 1, 2**30 - 1, 60, [])
    assert frames.unpack_reply(frames.pack_reply(reply)) == reply
    with pytest.raises(WireError):
        frames.unpack_reply(frames.pack_reply(reply._replace(**{field: 2**31})))
