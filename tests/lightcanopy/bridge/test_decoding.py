"""Bytes that cannot be trusted."""

import base64
import copy
import json
import struct
import tracemalloc

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lightcanopy as lc
from lightcanopy.bridge.messages import Hello, Light, Step, StepSensors
from lightcanopy.bridge.wire.decoding import decode_request
from lightcanopy.bridge.wire.encoding import encode, encode_exactly
from lightcanopy.bridge.wire.framing import Fault, Frames, framed
from support.servers import rounds_of

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
WRITERS = {"json": msgspec.json.encode, "msgpack": msgspec.msgpack.encode}
TRIANGLE = {"vertices": [[0, 0, 1], [1, 0, 1], [0, 1, 1]], "faces": [[0, 1, 2]]}
RAW_FACES = {"dtype": "int32", "shape": [1, 3], "data": struct.pack("<3i", 0, 1, 2)}
FULL_STEP = {
    "type": "step",
    "time": 1,
    **TRIANGLE,
    "organ": ["leaf"],
    "material": [0],
    "meshes": [{"name": "m", **TRIANGLE, "faces": RAW_FACES, "organ": 3}],
    "materials": [{"reflectance": [0.1, 0.1, 0.4], "back": {"reflectance": 0.2}}],
    "lights": [
        {
            "type": "sun",
            "irradiance": {"blue": 1, "red": 1, "far_red": 1},
            "elevation": 9,
            "azimuth": 0,
        },
        {"type": "directions", "par": 5, "elevation": [20, 40], "azimuth": [0, 9], "weight": 1},
    ],
    "sensors": {"position": [[0, 0, 0.5]], "normal": [0, 0, 1], "exponent": 2, "key": [7]},
    "absorb": True,
}

either_encoding = pytest.mark.parametrize("encoding", list(WRITERS))


def refusal(data, encoding):
    with pytest.raises(lc.InputError) as raised:
        decode_request(data, encoding)
    return str(raised.value)


def nested_back(depth):
    return {"reflectance": 0, "back": nested_back(depth - 1) if depth else None}


@either_encoding
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"type": "stpe"}, "type is 'stpe'. Did you mean 'step'?"),
        ({"type": "hello", "protocol": 2, "novelty": 1}, "protocol is 2"),
        ({"time": None}, "time is missing"),
        ({"time": "1"}, "time: Expected `float`"),
        ({"vertexes": []}, "vertexes is no field of Step. Did you mean 'vertices'?"),
        ({"vertices": [[0, 0, "NA"]]}, "vertices[0][2]: Expected"),
        ({"faces": [[0, True, 2]]}, "faces[0][1]: Expected"),
        ({"faces": [[[0, 1, 2]]]}, "faces[0][0]: Expected"),
        ({"faces": RAW_FACES | {"dtype": "O"}}, "faces.dtype"),
        ({"faces": RAW_FACES | {"dtype": "int64"}}, "faces.data has 12 bytes"),
        ({"faces": RAW_FACES | {"shape": [-1, 3]}}, "faces.shape[0]"),
        ({"faces": RAW_FACES | {"shape": [2**30, 3]}}, "takes 12,884,901,888"),
        ({"faces": RAW_FACES | {"order": "F"}}, "faces.order is no field"),
        ({"organ": ["x" * 257]}, "organ[0]"),
        ({"sensors": {"normal": [0, 0, 1]}}, "sensors.position is missing"),
        ({"meshes": [{"name": "a"}, {"name": "b", "face": []}]}, "meshes[1].face is no field"),
        ({"meshes": [{"name": "a"}] * 10_001}, "meshes: 10,001 entries"),
        ({"lights": [{"type": "directions", "file": "sky.csv"}]}, "lights[0].file is no field"),
        ({"materials": [nested_back(20)]}, "back.back.reflectance is nested too deeply"),
    ],
)
def test_an_error_names_the_field(encoding, fields, cause):
    assert cause in refusal(WRITERS[encoding]({"type": "step", "time": 0} | fields), encoding)


def test_a_scalar_that_is_not_finite_is_never_taken_as_left_out():
    step = {"type": "step", "time": 0, "sensors": {"position": [0, 0, 1], "exponent": np.nan}}
    assert "sensors.exponent is nan" in refusal(msgspec.msgpack.encode(step), "msgpack")


JSON_START, PACKED_START = b'{"type":"step","time":0,', b"\x83\xa4type\xa4step\xa4time\x00"
COSTLY = {
    "deep JSON": lambda: JSON_START + b'"faces":' + b"[" * 10**6,
    "deep MessagePack": lambda: PACKED_START + b"\xa5faces" + b"\x91" * 10**6,
    "a false length": lambda: PACKED_START + b"\xa5faces\xdd\xff\xff\xff\xff",
    "many lists": lambda: JSON_START + b'"faces":[' + b"[]," * 10**7 + b"[]]}",
    "many packed lists": lambda: PACKED_START + b"\xa5faces\xdd\x01\0\0\0" + b"\x90" * 2**24,
    "many meshes": lambda: JSON_START + b'"meshes":[' + b"{}," * 10**6 + b"{}]}",
    "many packed meshes": lambda: PACKED_START + b"\xa6meshes\xdd\0\x10\0\0" + b"\x80" * 2**20,
    "many bands": lambda: JSON_START + b'"materials":[{"reflectance":[' + b"0," * 10**6 + b"0]}]}",
}


@pytest.mark.parametrize("kind", COSTLY)
def test_a_costly_message_is_refused_before_it_is_built(kind):
    data = COSTLY[kind]()
    tracemalloc.start()
    try:
        refusal(data, "json" if data.startswith(b"{") else "msgpack")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < len(data) + 10**6


def test_a_raw_array_is_little_endian_by_rows_and_base64_in_json():
    data = base64.b64encode(struct.pack("<6f", 1, 2, 3, 4, 5, 6.5)).decode()
    step = {
        "type": "step",
        "time": 0,
        "vertices": {"dtype": "float32", "shape": [2, 3], "data": data},
    }
    assert decode_request(json.dumps(step).encode(), "json").vertices.tolist() == [
        [1, 2, 3],
        [4, 5, 6.5],
    ]


@either_encoding
@pytest.mark.parametrize("dtype", [">f8", "<f4", "<f2", ">i4", "u1"])
def test_arrays_of_any_layout_arrive_with_their_values(encoding, dtype):
    vertices, keys = np.arange(24, dtype=dtype).reshape(3, 8).T[::2], np.array([2**64 - 1, 1], "u8")
    step = Step(time=np.float32(0.5), vertices=vertices, sensors=StepSensors(position=[], key=keys))
    back = decode_request(encode(step, encoding), encoding)
    assert (back.time, np.array(back.vertices).tolist()) == (0.5, vertices.tolist())
    assert list(back.sensors.key) == [2**64 - 1, 1]


def places_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places_in(value[key], (*path, key))


WORDS = st.sampled_from(["type", "step", "sky", "perez", "name", "shape", "data", "uint8", "red"])
ANYTHING = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.integers(-(2**63), 2**64 - 1),
        st.integers(-1, 3),
        st.floats(),
        WORDS,
        st.text(max_size=3),
        st.binary(max_size=12),
    ),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


def assert_is_answered(data, encoding):
    """Anything but our own error fails the test. A refused step must leave the canopy empty."""
    try:
        message = decode_request(data, encoding)
    except lc.InputError as error:
        encode(str(error), encoding)
        return None
    encode_exactly(message)
    barrier = rounds_of()
    barrier.receive(0, Hello(rays=2, total_rays=10))
    reply = barrier.receive(0, message).get(0)
    encode(reply, encoding)
    if isinstance(message, Step) and not isinstance(reply, Light):
        assert len(barrier.receive(0, Step(time=0, absorb=True))[0].absorbed.organ) == 0
    return reply


@either_encoding
def test_the_step_that_is_spoilt_below_is_good(encoding):
    assert list(assert_is_answered(WRITERS[encoding](FULL_STEP), encoding).absorbed.organ) == [
        "leaf",
        3,
    ]


@pytest.mark.filterwarnings("ignore::lightcanopy.LightCanopyWarning")
@either_encoding
@SEEDED
@given(st.sampled_from(list(places_in(FULL_STEP))[1:]), ANYTHING)
def test_any_value_in_any_place_is_answered(encoding, place, value):
    inner = step = copy.deepcopy(FULL_STEP)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    assert_is_answered(WRITERS[encoding](step), encoding)


@pytest.mark.filterwarnings("ignore::lightcanopy.LightCanopyWarning")
@either_encoding
@SEEDED
@given(st.integers(0, 700), st.sampled_from([0, 1, 2, 9, 1000]), st.binary(max_size=4))
def test_damaged_bytes_are_answered(encoding, start, length, new):
    data = WRITERS[encoding](FULL_STEP)
    start %= len(data)
    assert_is_answered(data[:start] + new + data[start + length :], encoding)


def taken(stream, size, most):
    frames, items = Frames(), []
    for chunk in [*(stream[at : at + size] for at in range(0, len(stream), size)), b""]:
        frames.feed(chunk)
        while (item := frames.take(most)) is not None:
            items.append(item if isinstance(item, Fault) else bytes(item))
            if isinstance(item, Fault) and item.fatal:
                return items
        assert len(frames) <= most + 4
    return items


@either_encoding
@settings(SEEDED, max_examples=100)
@given(st.lists(st.integers(1, 30)), st.integers(1, 40))
def test_a_stream_is_cut_alike_in_any_chunks_and_long_messages_are_skipped(encoding, lengths, size):
    payloads = [bytes([97 + length % 26]) * length for length in lengths]
    items = taken(b"".join(framed(each, encoding) for each in payloads), size, most=20)
    assert [None if isinstance(item, Fault) else item for item in items] == [
        each if len(each) <= 20 else None for each in payloads
    ]


def test_lines_may_be_written_as_windows_and_people_write_them():
    lines = taken(b'\xef\xbb\xbf{"type":"hello"}\r\n \r\n\n{"type":"bye"}', 1, most=99)
    assert [type(decode_request(line, "json")).__name__ for line in lines] == ["Hello", "Bye"]
