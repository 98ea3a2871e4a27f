import json

import pytest

from torpor.plan.live.links import DEAD_AFTER, LinkTable

HOUR = 3600_000


def surveyed(heard, room=23):
    table = LinkTable()
    table.add_survey(0, 12, heard, set(heard), room)
    return table


def good_link():
    return surveyed({1: {2: (1.0, -70)}, 2: {1: (1.0, -74)}})


def test_a_link_is_as_good_as_both_its_directions():
    table = surveyed({1: {2: (1.0, -86), 3: (1.0, -60)}, 2: {1: (0.5, -89)}, 3: {}})
    assert list(table.links) == [(1, 2)]
    assert table.links[1, 2].quality == pytest.approx(0.45, abs=0.05) and table.links[1, 2].dbm == -89


def test_a_sender_crowded_out_of_a_full_report_is_not_taken_for_unheard():
    assert (1, 3) in surveyed({1: {2: (1.0, -60)}, 2: {1: (1.0, -60)}, 3: {1: (1.0, -80)}}, room=1).links


def test_a_survey_without_one_end_leaves_the_link_alone_and_one_with_both_lowers_it():
    table = good_link()
    table.add_survey(0, 12, {1: {}}, {1}, 23)
    assert table.links[1, 2].quality == 1
    table.add_survey(0, 12, {1: {}, 2: {}}, {1, 2}, 23)
    assert table.links[1, 2].quality < 0.5


def test_live_polls_outweigh_a_survey_and_noise_changes_no_version():
    table = good_link()
    version = table.version
    table.add_polls(0, 2, 1, 100, 98)
    assert table.version == version
    for _ in range(10):
        table.add_polls(0, 2, 1, 100, 50)
    assert table.links[1, 2].quality == pytest.approx(0.5, abs=0.06)


def test_a_failing_link_gets_worse_then_dead_and_recovers_ever_later():
    table, qualities = good_link(), []
    for _ in range(DEAD_AFTER):
        qualities.append(table.links[1, 2].quality)
        table.on_failed_trial(0, 2, 1)
    assert qualities[0] > qualities[1] > qualities[2] and not table.links
    table.recover(7 * HOUR)
    assert not table.links
    table.recover(8 * HOUR)
    assert table.links[1, 2].quality == 1
    table.on_failed_trial(8 * HOUR, 2, 1)
    table.recover(23 * HOUR)
    assert not table.links
    table.forgive(23 * HOUR, 1)
    assert table.links[1, 2].quality == 1


def test_a_stored_table_keeps_its_doubts_on_another_clock():
    table = good_link()
    table.on_failed_trial(50 * HOUR, 1, 2)
    restored = LinkTable.from_json(0, json.loads(json.dumps(table.to_json(51 * HOUR))))
    assert restored.links == table.links
    restored.recover(HOUR)
    assert restored.links[1, 2].quality == 1
