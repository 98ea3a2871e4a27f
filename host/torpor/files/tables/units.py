"""The units that a header or a cell may state, and the factors between them."""

_SIZES = (
    {
        "m metre metres meter meters": 1.0,
        "mm": 0.001,
        "cm": 0.01,
        "km": 1000.0,
        "ft foot feet": 0.3048,
        "in inch inches": 0.0254,
    },
    {"s sec secs second seconds": 1.0, "ms": 0.001, "min mins minute minutes": 60.0, "h hr hour hours": 3600.0},
    {"w watt watts": 1.0, "kw": 1e3},
    {"lx lux": 1.0, "fc": 10.7639},
    {"deg ° degree degrees": 1.0, "rad radian radians": 57.29577951308232},
    {"fraction ratio 0-1 0..1": 1.0, "% percent pct": 0.01},
)
_UNITS = {
    name: (quantity, size)
    for quantity, sizes in enumerate(_SIZES)
    for names, size in sizes.items()
    for name in names.split()
}


def is_unit(text: str) -> bool:
    return text.lower() in _UNITS


def conversion(stated: str, wanted: str) -> float | None:
    """What to multiply by, or None if the one cannot be turned into the other."""
    if stated.lower() == wanted.lower():
        return 1.0
    source, target = _UNITS.get(stated.lower()), _UNITS.get(wanted.lower())
    return source[1] / target[1] if source and target and source[0] == target[0] else None
