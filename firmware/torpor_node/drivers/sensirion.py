"""What Sensirion's chips share: big-endian words, each followed by a CRC-8."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.hal import I2c


def crc8(data: bytes) -> int:
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x131) if crc & 0x80 else crc << 1
    return crc


def read_words(bus: "I2c", address: int, count: int) -> list[int]:
    data = bus.readfrom(address, 3 * count)
    words = []
    for start in range(0, 3 * count, 3):
        if crc8(data[start : start + 2]) != data[start + 2]:
            raise ValueError("bad CRC")
        words.append(data[start] << 8 | data[start + 1])
    return words
