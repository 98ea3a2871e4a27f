"""A board's main.py, which is compiled at every wake. `torpor_node.slots` describes the record that it reads."""

import sys

with open("state/slot") as file:
    record = [int(word) for word in file.read().split()]
if record[5] >= 0:
    record = __import__("trial").run(record)
sys.path.insert(0, "slot%d" % record[1])
__import__("torpor_node.ports").ports.main(record[2], False)
