import pytest

from torpor.files.layout import read_layout
from torpor.files.links import read_links

K7 = '{"channels": [11, 12], "node_count": 2}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


@pytest.mark.parametrize(
    "content",
    [
        "a 1 2.5\nb 3 4",
        "a;1;2,5;kitchen\nb;3;4;hall",
        "Node ID,room,Y (cm),X (cm)\na,k,250,100\nb,h,400,300",
        "id,name,x,y,z\n1,a,1,2.5,0\n2,b,3,4,0",
    ],
)
def test_layouts_with_and_without_a_header(saved, content):
    assert read_layout(saved(content)) == {"a": (1, 2.5, 0), "b": (3, 4, 0)}


def test_public_layouts(data):
    motes = read_layout(data / "radio/mote_locs.txt")
    assert (len(motes), motes["1"]) == (54, (21.5, 23, 0))
    grenoble = read_layout(data / "radio/iotlab_grenoble.csv")
    assert (len(set(grenoble.values())), max(z for _, _, z in grenoble.values())) == (250, 3.7)


def test_links_keep_their_direction_and_warn_of_one_way(saved):
    links = read_links(saved("from,to,delivery (%),rssi\nn2,n10,90,-70\nn10,n2,50,\nn2,n3,25,-90\nn3,n2,0,"))
    assert links.names == ["n2", "n3", "n10"]
    assert links.delivery == {("n2", "n10"): 0.9, ("n10", "n2"): 0.5, ("n2", "n3"): 0.25}
    assert (links.rssi, links.timeline) == ({("n2", "n10"): -70, ("n2", "n3"): -90}, {})
    assert "n2 to n3" in links.notes[0]


def test_a_table_that_lists_each_pair_once_holds_both_ways(saved):
    links = read_links(saved("a b 0.5\nb c 1"))
    assert links.delivery["b", "a"] == 0.5
    assert "both" in links.notes[0]


@pytest.mark.parametrize(("content", "message"), [("a,b,90", "add (%) to the header"), ("a,b,0\na,a,1", "has no link")])
def test_useless_links_are_refused(refusal, content, message):
    assert message in refusal(read_links, content)


def test_a_missing_row_of_a_trace_is_a_failure_unless_the_trace_has_ended(saved):
    rows = ["0,a,b,11,-70,1", "0,b,a,11,-80,0.5", "1,a,b,12,-72,0.8"]
    rows += ["2,a,b,11,-70,1", "3,a,b,12,-70,1", "4,a,b,11,-60,0.6"]
    links = read_links(saved(K7 + "".join(f"2018-01-11T16:0{row[0]}:00.0{row[1:]},100\n" for row in rows)))
    assert links.timeline["a", "b"] == [(0, 0.9, -71), (120, 1, -70), (240, 0.6, -60)]
    assert links.timeline["b", "a"] == [(0, 0.25, -80), (120, 0, None)]
    assert links.delivery == pytest.approx({("a", "b"): 4.4 / 5, ("b", "a"): 0.5 / 4})


def test_intel_connectivity(data):
    links = read_links(data / "radio/connectivity.txt")
    assert links.names == [str(mote) for mote in range(1, 55)]
    assert max(links.delivery.values()) == pytest.approx(0.833, abs=5e-4)
    assert links.notes[-1].endswith("both ways: 5")


def test_grenoble_trace(data):
    links = read_links(data / "radio/grenoble.k7.gz")
    one_way = [link for link in links.delivery if link[::-1] not in links.delivery]
    assert (len(links.names), len(links.delivery), len(one_way)) == (50, 477, 9)
    assert {len(samples) for samples in links.timeline.values()} == {19}
    assert min(links.delivery.values()) < 0.01  # the least that any row states


def test_grenoble_trace_whose_ratios_are_a_hundred_times_too_small(data):
    links = read_links(data / "radio/grenoble_8.k7.gz")
    assert "100 times too small" in links.notes[0]
    assert (len(links.delivery), links.timeline) == (479, {})
    assert links.delivery["0", "9"] == pytest.approx(0.97)


def test_names_that_look_alike_are_pointed_out(saved):
    links = read_links(saved("from,to,delivery\nhall,lab,0.9\nlab,Hall,0.8"))
    assert "names that look alike are taken to be different: 'Hall' and 'hall'" in links.notes


def test_links_between_too_many_nodes_are_refused(refusal):
    assert "limit of 10,000 nodes" in refusal(read_links, "".join(f"a{n},b{n},0.5\n" for n in range(5001)))
