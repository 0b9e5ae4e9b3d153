"""Units as they appear in column headings."""

import math
import re
import unicodedata

_INCH_M, _FOOT_M, _POUND_N = 0.0254, 0.3048, 4.4482216152605
_TURN = 2 * math.pi

#: For each quantity, the size in SI of each unit. Keys are as `plain_unit` gives them.
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "d": 86400},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "ft": _FOOT_M, "in": _INCH_M},
    "velocity": {"m/s": 1, "cm/s": 1e-2, "mm/s": 1e-3, "ft/s": _FOOT_M, "in/s": _INCH_M},
    "force": {"n": 1, "kn": 1e3, "mn": 1e6, "lbf": _POUND_N, "kgf": 9.80665},
    "torque": {"nm": 1, "knm": 1e3, "lbfft": _POUND_N * _FOOT_M, "lbfin": _POUND_N * _INCH_M},
    "angle": {"rad": 1, "deg": _TURN / 360, "rev": _TURN},
    "rate": {"rad/s": 1, "rpm": _TURN / 60, "deg/s": _TURN / 360, "rev/s": _TURN, "hz": _TURN},
    "voltage": {"v": 1, "kv": 1e3},
    "power": {"w": 1, "kw": 1e3},
    "temperature": {"degc": 1},
    "density": {"m2s/rad": 1, "m2/hz": 1 / _TURN, "cm2/hz": 1e-4 / _TURN, "mm2/hz": 1e-6 / _TURN},
}
_OTHER_UNITS = {"-", "1", "%", "kg", "t", "ns/m", "kns/m", "n/m", "kn/m", "kg/s", "m2s", "m/s2"}
_KNOWN = _OTHER_UNITS.union(*UNITS.values())
_WORDS = {
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs microseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "m": "meter meters metre metres",
    "cm": "centimeters centimetres",
    "mm": "millimeters millimetres",
    "ft": "feet foot",
    "in": "inch inches",
    "n": "newton newtons",
    "v": "volt volts",
    "hz": "hertz",
    "deg": "° degree degrees",
    "degc": "°c",
    "rad": "radian radians",
    "rpm": "1/min r/min rev/min u/min min-1 tr/min",
    "rad/s": "rads rads-1",
    "m/s": "ms-1 mps",
    "rev/s": "rps",
    "lbfft": "ftlb ftlbf lbft",
    "m2/hz": "m2hz m2hz-1 mm/hz",
    "m2s/rad": "m2/rad/s m2srad m2srad-1",
}
_SPELLINGS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
_COMPLEX_PARTS = ("re", "im", "real", "imag", "abs", "mod", "arg", "angle", "phase")
_LONGEST_HEADING = 200


def plain_unit(unit: str) -> str:
    """One spelling for each unit: `N·m`, `N m` and `[Nm]` all give `nm`."""
    unit = unicodedata.normalize("NFKC", unit).lower().replace("\u2212", "-").strip()
    unit = re.sub(r"[\s_]per[\s_]", "/", unit)
    unit = re.sub(r"[\s_*·⋅.^()\[\]{}]|(?<=[a-z0-9])-(?=[a-z])", "", unit)
    return "/".join(_SPELLINGS.get(part, part) for part in _SPELLINGS.get(unit, unit).split("/"))


def is_unit(text: str) -> bool:
    return plain_unit(text) in _KNOWN


def unit_size(unit: str, quantity: str) -> float | None:
    """The size of `unit` in SI, or None if it is no unit of that quantity."""
    if unit.strip() == "mN":  # every other unit can be read in any letter case
        return 1e-3 if quantity == "force" else None
    return UNITS[quantity].get(plain_unit(unit))


def plain_name(name: str) -> str:
    """A name with no regard to letter case, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKC", name).casefold() if c.isalnum())


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in `Time [s]`, `Time (s)`, `time/s`, `time in s` or `time_s`."""
    heading = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING]).strip()
    if match := _BRACKETED.fullmatch(heading):
        unit = (match[2] or match[3] or match[4] or "").strip()
        # S(f), eta(t) and Re(X) are functions, not units.
        is_function = unit.lower() in ("f", "t", "w", "ω", "omega") or (
            match[1].lower() in _COMPLEX_PARTS and not is_unit(unit)
        )
        if not (match[3] and match[1] and is_function):
            return match[1], unit
    for mark in re.finditer(r"(?<=[^\s_/,])(?: in |[\s_/,]+)", heading):
        unit = heading[mark.end() :]
        if mark[0] != "/" and re.fullmatch(r"[cm]?m[\s_]s", unit, re.IGNORECASE):
            unit = unit[:-2] + "/s"
        if is_unit(unit) and unit.lower() not in ("1", "-", "t", "in", "d"):
            return heading[: mark.start()], unit
    return heading, ""
