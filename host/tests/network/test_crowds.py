"""Sites with more traffic than a node's memory holds."""

from torpor.plan.live import backlog
from torpor_node.net.mailbox import Mailbox
from torpor_wire import frames


def grid(count, x, *lines):
    return {f"n{k}": (x + k % 10 / 10, k // 10 / 10, *lines) for k in range(count)}


def test_a_router_carries_all_below_it_and_halves_its_gap_until_that_fits():
    carried = backlog.carried({1: None, 2: 1, 3: 2, 4: 2, 5: 9}, {1: 1, 2: 2, 3: 4, 4: 8, 5: 16})
    assert (carried[1], carried[2], carried[3]) == (14, 12, 0)
    assert [backlog.gap_for_queue(600, rate) for rate in (6, 7, 14, 1e6)] == [600, 300, 150, 18.75]


def test_a_crowd_behind_one_battery_router_loses_no_reading(emulate, site_text, rows):
    crowd = grid(45, 25, "battery_days = 3650")
    run = emulate(site_text({"narrows": (8, 0), "hub": (16, 0, 'power = "mains"')} | crowd))
    run.run(2 * 3600)
    assert run.controller.by_name["narrows"].gap_s <= 300
    assert all(row["online"] and row["readings_waiting"] <= 35 for row in rows(run).values())


def test_the_host_sends_a_gateway_no_page_for_which_it_has_no_room(emulate, site_text, monkeypatch):
    put, kept = Mailbox.put, []

    def watched(mailbox, now, address, parcel, *rest):
        put(mailbox, now, address, parcel, *rest)
        kept.append(parcel in mailbox.children[address].waiting)

    monkeypatch.setattr(Mailbox, "put", watched)
    run = emulate(site_text(grid(90, 1)))
    in_sync = []
    for _ in range(24):  # a survey may soon bring new plans
        run.run(10)
        in_sync.append(all(node.in_sync for node in run.controller.nodes.values()))
    assert any(in_sync)
    assert sum(kept) > 0.99 * len(kept)


def test_routine_reports_share_the_gateways_polls(emulate, site_text):
    run = emulate(site_text(grid(50, 1)))
    run.run(300)
    polls = []
    run.world.taps.append(lambda unit, frame: unit and frame[0] & 15 == frames.POLL and polls.append(unit.name))
    run.run(300)  # until the next plan, whose pages the gateway has to fetch
    assert polls.count("gw") < 0.7 * (len(polls) - polls.count("gw"))


def test_a_crowd_that_outruns_the_gateways_cable_still_gets_its_plans(emulate, site_text):
    run = emulate(site_text(grid(400, 1)))
    run.run(600)
    assert all(len(line.waiting) < 200 for line in run.controller.hub.mailbox.children.values())
    assert sum(node.in_sync for node in run.controller.nodes.values()) > 200
