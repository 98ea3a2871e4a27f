"""Makes a spare Pico a bench's observer. It prints "GPIO LEVEL MICROSECONDS" at the start and at each edge."""

from array import array
from time import sleep_ms, ticks_diff, ticks_us

from machine import Pin

GPIOS = range(2, 9)
ROOM = 1024  # edges that wait to be printed

# A hard interrupt may not allocate.
ticks, changes = array("i", [0] * ROOM), bytearray(ROOM)
noted = 0


def watch(gpio):
    def note(pin):
        global noted
        ticks[noted % ROOM], changes[noted % ROOM] = ticks_us(), 2 * gpio + pin.value()
        noted += 1

    pin = Pin(gpio, Pin.IN, None)
    print(gpio, pin.value(), 0)
    pin.irq(note, Pin.IRQ_RISING | Pin.IRQ_FALLING, hard=True)


def report():
    printed = elapsed = 0
    last = began
    while True:
        # Ticks wrap, so the count moves on also while nothing happens.
        now = ticks_us()
        elapsed, last = elapsed + ticks_diff(now, last), now
        while printed < noted:
            if noted - printed > ROOM:
                raise RuntimeError("edges were lost; does a pin float?")
            change = changes[printed % ROOM]
            print(change // 2, change % 2, elapsed + ticks_diff(ticks[printed % ROOM], now))
            printed += 1
        sleep_ms(2)


began = ticks_us()
for each in GPIOS:
    watch(each)
report()
