"""Pack ERS messages bit by bit, from the WMO's table B and KNMI's manual. No ecCodes is used."""

import numpy as np

# Name, scale, reference and width.
_TIME = [("year", 0, 0, 12), ("month", 0, 0, 4), ("day", 0, 0, 6), ("hour", 0, 0, 5)]
_TIME += [("minute", 0, 0, 6), ("second", 3, 0, 16)]


def _named(prefix, elements):
    return [(f"{prefix}_{name}", *rest) for name, *rest in elements]


_WIND = [("speed", 1, 0, 12), ("direction", 0, 0, 9)]
_BEAM = [("incidence", 1, 0, 10), ("look", 1, 0, 12), ("sigma0", 2, -5000, 13)]
_BEAM += [("noise", 1, 0, 10), ("packets", 0, -127, 8)]
_DISTANCE = [("distance", 1, -4096, 13)]
_ESA = [
    *[("satellite", 0, 0, 10), ("", 0, 0, 14), ("", 0, 0, 8), ("", 0, 0, 8), ("heading", 0, 0, 9)],
    *_named("orbit", _TIME),
    *[("", 0, 0, 31)] * 6,
    ("", 0, 0, 9),
    *_TIME,
    *[("latitude", 2, -9000, 15), ("longitude", 2, -18000, 16)],
    *[each for beam in ("fore", "mid", "aft") for each in _named(beam, _BEAM)],
    *_named("esa", _WIND),
    ("confidence", 0, 0, 13),
]
_APPENDIX = [
    *[("", 0, 0, 16), ("", 0, 0, 8)],
    *_named("first", _WIND + _DISTANCE),
    *_named("second", _WIND + _DISTANCE),
    *[("prescat", 0, 0, 6), ("", 1, -1000, 11), ("", 0, 0, 8)],
    *_named("model", _WIND),
    *[("", 0, 0, 4), *[("", 2, -5000, 13)] * 3],
]
_APPENDIX_DESCRIPTORS = [1031, 1032, 11012, 11011, 21226, 11012, 11011, 21226, 21225, 33213, 1032]
_APPENDIX_DESCRIPTORS += [11012, 11011, 1193, 21062, 21062, 21062]

NODE = {
    **{"satellite": 2, "heading": 350, "latitude": 10, "longitude": -30},
    **{"year": 2020, "month": 1, "day": 1, "hour": 12, "minute": 0, "second": 1.5},
    **{"orbit_year": 2019, "orbit_month": 12, "orbit_day": 31, "orbit_hour": 1},
    **{"orbit_minute": 0, "orbit_second": 0},
    **{"esa_speed": 7.0, "esa_direction": 260, "confidence": 16, "prescat": 0},
    **{"first_speed": 8.0, "first_direction": 270, "first_distance": 0.4},
    **{"second_speed": 8.5, "second_direction": 95, "second_distance": -1.2},
    **{"model_speed": 9.0, "model_direction": 265},
}


def message(nodes, appendix=True, master_version=6):
    """Give an uncompressed message of edition 3 from KNMI, with a local section."""
    bits = ""
    for node in nodes:
        for name, scale, reference, width in _ESA + _APPENDIX * appendix:
            value = node.get(name)
            coded = 2**width - 1 if value is None else round(value * 10**scale) - reference
            assert 0 <= coded < 2**width, name
            bits += f"{coded:0{width}b}"
    bits += "0" * (-len(bits) % 16)
    descriptors = [312021, *_APPENDIX_DESCRIPTORS * appendix]
    pairs = [(each // 100_000 << 6 | each // 1000 % 100, each % 1000) for each in descriptors]
    sections = [
        bytes([0, 0, 99, 0, 0x80, 12, 8, master_version, 1, 20, 1, 1, 12, 0, 0]),
        b"\0local!",
        bytes([0, *len(nodes).to_bytes(2), 0x80, *np.ravel(pairs).tolist(), 0]),
        b"\0" + int(bits, 2).to_bytes(len(bits) // 8),
    ]
    body = b"".join((3 + len(each)).to_bytes(3) + each for each in sections)
    return b"BUFR" + (12 + len(body)).to_bytes(3) + b"\3" + body + b"7777"


def measured(model, speed, direction, number, **keys):
    """Give a node whose beams see this wind, to the right of a track heading 350°."""
    node = NODE | {"model_speed": speed, "model_direction": direction}
    for beam, look, stretch in (("fore", 35, 1.3), ("mid", 80, 1), ("aft", 125, 1.3)):
        incidence = round((18 + 1.5 * (number - 1)) * stretch, 1)
        sigma0 = 10 * np.log10(model(speed, direction - look, incidence))
        values = {"incidence": incidence, "look": look, "sigma0": sigma0, "noise": 5, "packets": 0}
        node |= {f"{beam}_{name}": float(value) for name, value in values.items()}
    return node | keys
