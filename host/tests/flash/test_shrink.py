from torpor.flash.shrink import shrink

SOURCE = b"""TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
_STEP = 5  # ms
_SPAN = (
    -_STEP * 2
)
_SHARE = 0.5
PUBLIC = 3
"""


def test_shrinking_folds_private_whole_numbers_and_keeps_every_line_number():
    assert shrink(SOURCE).decode().splitlines() == [
        *["", "", ""],
        "_STEP = const(5)",
        *["_SPAN = const(-_STEP * 2)", "", ""],
        "_SHARE = 0.5",
        "PUBLIC = 3",
    ]
