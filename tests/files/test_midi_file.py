import io

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.files.midi_file import parse_midi_file, read_midi_file
from tests.support.data import DATA, needs_data

ON, OFF = bytes.fromhex("903c40"), bytes.fromhex("803c00")
NOTE = "00 903c40 60 803c00"
END = "00 ff2f00"
PLAYED = [(0.0, ON), (0.5, OFF)]

BROKEN = {"test-empty-file.mid": "empty", "test-not-a-midi-file.mid": "not a MIDI file"}
# mido refuses these. The text in each says that a C major scale must be heard.
SCALES = [
    "test-corrupt-file-missing-byte.mid",
    "test-non-midi-track.mid",
    "test-running-status-sysex.mid",
    *(f"test-illegal-message-{byte}.mid" for byte in ("all", "f4", "f5", "f9", "fd")),
]


def chunk(name, body):
    return name + len(body).to_bytes(4) + body


def track(events=NOTE, end=END):
    return chunk(b"MTrk", bytes.fromhex(events + end))


def header(tracks=1, kind=1, division="0060"):
    return chunk(b"MThd", kind.to_bytes(2) + tracks.to_bytes(2) + bytes.fromhex(division))


def riff(data):
    body = b"RMID" + b"DISP\3\0\0\0abc\0" + b"data" + len(data).to_bytes(4, "little") + data + b"LIST\4\0\0\0INFO"
    return b"RIFF" + len(body).to_bytes(4, "little") + body


def parse(data):
    return parse_midi_file(data, "song.mid")


def as_mido_plays(file):
    events, now = [], 0.0
    for message in file:
        now += message.time
        if not message.is_meta and message.bytes()[0] <= 0xF0:
            events.append((now, bytes(message.bytes())))
    return events, now


def assert_same(song, events, seconds):
    assert [message for _, message in song.events] == [message for _, message in events]
    assert [time for time, _ in song.events] == pytest.approx([time for time, _ in events], abs=1e-8)
    assert song.seconds == pytest.approx(seconds, abs=1e-8)


@needs_data
@pytest.mark.parametrize("path", sorted(DATA.glob("midi/*/*.mid")), ids=lambda path: path.name)
def test_every_public_file(path):
    if path.name in BROKEN:
        with pytest.raises(InputError, match=f"{path.name}.*{BROKEN[path.name]}"):
            read_midi_file(path)
        return
    song = read_midi_file(path)
    assert bool(song.warnings) == ("illegal" in path.name or "missing-byte" in path.name)
    if path.name in SCALES:
        starts = [(time, message[1]) for time, message in song.events if message[0] == 0x90 and message[2]]
        assert starts == [(0.5 * beat, key) for beat, key in enumerate([60, 62, 64, 65, 67, 69, 71, 72])]
        assert song.seconds == 4
        return
    oracle = mido.MidiFile(path)
    if oracle.type == 2:
        oracle = mido.MidiFile(ticks_per_beat=oracle.ticks_per_beat, tracks=[[m for t in oracle.tracks for m in t]])
    assert_same(song, *as_mido_plays(oracle))


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(riff(header() + track()), id="RIFF"),
        pytest.param(bytes(128) + header() + track() + bytes(90), id="MacBinary"),
        pytest.param(header() + chunk(b"XFIH", track("00 904040")) + track() + chunk(b"XFKM", b"x"), id="chunks"),
        pytest.param(header() + track() + b"\x1a" * 99, id="padding"),
        pytest.param(header() + track() + b"Downloaded from a board\r\n", id="text after"),
        pytest.param(header() + track() + header() + track(), id="second file"),
        pytest.param(chunk(b"MThd", header()[8:] + b"\0\0") + track(), id="long header"),
        pytest.param(header(2) + track("") + b"\0" + track(), id="pad between tracks"),
        pytest.param(header(2) + b"MTrk\0\0\0\x09" + bytes.fromhex(END) + track(), id="overstated length"),
        pytest.param(header() + track(NOTE, END + "0000"), id="pad in track"),
    ],
)
def test_wrappers_and_extra_bytes_change_nothing(data):
    song = parse(data)
    assert (song.events, song.seconds, song.warnings) == (PLAYED, 0.5, [])


@pytest.mark.parametrize(
    ("division", "ticks_a_second"), [("e728", 1000), ("e850", 1920), ("e250", 2400), ("e364", 3e6 / 1001)]
)
def test_smpte_time_ignores_tempo(division, ticks_a_second):
    song = parse(header(division=division) + track("00 ff5103 0f4240" + NOTE))
    assert_same(song, [(0, ON), (96 / ticks_a_second, OFF)], 96 / ticks_a_second)


def test_type_2_tracks_follow_each_other_at_their_own_tempo():
    song = parse(header(2, kind=2) + track("00 ff5103 0f4240" + NOTE) + track())
    assert song.events == [(0, ON), (1, OFF), (1, ON), (1.5, OFF)]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("00 903c40 00 ff0101 41 00 3d40 00 f002 01f7 00 3e40", ["903c40", "903d40", "f001f7", "903e40"]),
        ("00 c005 00 06 00 d040", ["c005", "c006", "d040"]),
        ("00 f002 4312 10 f701 00 10 f702 07f7", ["f043120007f7"]),
        ("00 f002 4312 00 903c40", ["f04312f7", "903c40"]),
        ("00 f002 4312", ["f04312f7"]),
        ("00 f003 f043f7", ["f043f7"]),
        ("00 f005 01f7f002f7", ["f001f7", "f002f7"]),
        ("00 f703 f301fa 00 f703 f001f7", ["f301", "fa", "f001f7"]),
    ],
)
def test_running_status_and_packets_give_whole_messages(events, expected):
    song = parse(header() + track(events))
    assert ([message.hex() for _, message in song.events], song.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (header() + track("00 f003 4399f7" + NOTE), "malformed"),
        (header() + track("00 f702 903c" + NOTE), "malformed"),
        (header() + track(end=""), "no end mark"),
        (header() + track(end=END + NOTE), "after its end mark"),
        (header(3) + track(), "announces 3 tracks, but the file has 1"),
        (header(1) + track("") + track(), "announces 1 tracks, but the file has 2"),
    ],
)
def test_a_small_fault_plays_with_a_warning(data, warning):
    song = parse(data)
    assert song.events == PLAYED
    assert [text for text in song.warnings if text.startswith("song.mid") and warning in text]


def test_a_truncated_track_leaves_no_note_or_pedal_down():
    song = parse((header() + track("00 b0407f 00 903c40 60 903e40 60 803c00 00 803e00"))[:-10])
    assert [(time, message.hex()) for time, message in song.events[3:]] == [
        (0.5, "b04000"),
        (0.5, "803c00"),
        (0.5, "803e00"),
    ]
    assert "lacks its last 10 bytes" in song.warnings[0]


def test_no_truncation_goes_unmentioned():
    data = header(2) + track("00 ff5103 0f4240 00 f002 01f7" + NOTE) + track()
    for length in range(len(data)):
        try:
            said = parse(data[:length]).warnings[0]
        except InputError as error:
            said = str(error)
        assert said.startswith("song.mid: ")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"RIFF\0\0\0\0WAVEfmt ", "not a MIDI file"),
        (b"RIFF\0\0\0\0RMID", "not a MIDI file"),
        (b"SMF2CLIP", "MIDI 2.0"),
        (header()[:12], "header is incomplete"),
        (header(), "no track"),
        (header(kind=3) + track(), "type 3"),
        (header(division="0000") + track(), "time division"),
        (header(division="e700") + track(), "time division"),
        (header(division="f010") + track(), "time division"),
        (header() + track("00 3c40"), "track 1, byte 23: .*no status"),
        (header() + track("00 903c90"), "above 127"),
        (header() + track("8080808000 903c40"), "four bytes"),
        (header() + track("00 ff5103 000000"), "tempo"),
        (header() + track("00 ff5102 07a1"), "tempo"),
        (header() + track("00 ff9000"), "meta event"),
        (header() + b"MTrk\0\0\0\0" + track()[8:], "past its stated length"),
        (header() + b"MTrk\0\0\0\2" + track()[8:], "past its stated length"),
    ],
)
def test_a_broken_file_gets_its_name_and_cause(data, cause):
    with pytest.raises(InputError, match=f"song.mid: .*{cause}"):
        parse(data)


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "big.mid"
    path.write_bytes((header() + track()).ljust(limits.MIDI_FILE_BYTES + 1, b"\0"))
    with pytest.raises(InputError, match="limit"):
        read_midi_file(path)


delta, value = st.integers(0, 5000), st.integers(0, 127)
messages = st.one_of(
    st.builds(mido.Message, st.just("note_on"), channel=st.integers(0, 1), note=value, velocity=value, time=delta),
    st.builds(mido.Message, st.just("program_change"), program=value, time=delta),
    st.builds(mido.Message, st.just("sysex"), data=st.lists(value), time=delta),
    st.builds(mido.MetaMessage, st.just("set_tempo"), tempo=st.integers(1, 0xFFFFFF), time=delta),
)


@given(st.lists(st.lists(messages, max_size=12), min_size=1, max_size=3), st.integers(24, 0x7FFF))
def test_what_mido_writes_plays_as_mido_plays_it(tracks, division):
    file, written = mido.MidiFile(ticks_per_beat=division, tracks=tracks), io.BytesIO()
    file.save(file=written)
    assert_same(parse(written.getvalue()), *as_mido_plays(file))
