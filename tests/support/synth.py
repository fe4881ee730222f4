"""Another maker's synth, as the MIDI, MPE and MTS specifications describe it."""

import struct

import numpy as np


class Synth:
    def __init__(self):
        self.table = list(map(float, range(128)))  # semitones
        self.notes = []  # (channel, key), for each that sounds
        self.bends, self.ranges, self.pressures = [0.0] * 16, [2] * 16, [0] * 16
        self.controls, self.programs, self.members = {}, {}, 0

    @property
    def pitches(self):
        return sorted(self.table[key] + self.bends[channel] * self.ranges[channel] for channel, key in self.notes)

    def take(self, data):
        kind, channel = data[0] & 0xF0, data[0] & 0x0F
        assert max(data[1:-1] if kind == 0xF0 else data[1:]) < 128
        if kind == 0x90:
            assert channel not in dict(self.notes), "each note has a channel of its own"
            self.notes.append((channel, data[1]))
        elif kind == 0x80:
            self.notes.remove((channel, data[1]))
        elif kind == 0xE0:
            self.bends[channel] = (data[1] + 128 * data[2] - 8192) / 8192
        elif kind == 0xD0:
            self.pressures[channel] = data[1]
        elif kind == 0xB0:
            self._control(channel, *data[1:])
        elif kind == 0xF0:
            assert (data[:6], len(data), data[-1]) == (bytes([0xF0, 0x7F, 0x7F, 8, 2, 0]), 8 + 4 * data[6], 0xF7)
            for at in range(7, len(data) - 1, 4):
                self.table[data[at]] = data[at + 1] + (128 * data[at + 2] + data[at + 3]) / 16384

    def _control(self, channel, number, value):
        self.controls[channel, number] = value
        if number == 6 and self.controls[channel, 101] == 0:
            parameter = self.controls[channel, 100]
            if parameter == 6:
                self.members, self.ranges = value, [2] + [48] * 15
            elif parameter == 3:
                self.programs[channel] = value
            else:
                self.ranges[channel] = value


def write_sine_font(path):
    """A SoundFont 2 whose one preset is a steady sine, at exactly 440 Hz on key 69."""

    def chunk(name, data):
        return name + struct.pack("<I", len(data)) + data

    def group(name, **parts):
        return chunk(b"LIST", name + b"".join(chunk(key.encode(), data) for key, data in parts.items()))

    def words(*numbers):
        return struct.pack(f"<{len(numbers)}H", *numbers)

    samples = np.r_[20000 * np.sin(2 * np.pi * np.arange(1200) / 100), np.zeros(46)].astype("<i2")
    presets = {
        "phdr": struct.pack("<20s3H12x20s3H12x", b"sine", 0, 0, 0, b"EOP", 0, 0, 1),
        "pbag": words(0, 0, 1, 0),
        "pmod": bytes(10),
        "pgen": words(41, 0, 0, 0),  # instrument 0
        "inst": struct.pack("<20sH20sH", b"sine", 0, b"EOI", 1),
        "ibag": words(0, 0, 2, 0),
        "imod": bytes(10),
        "igen": words(54, 1, 53, 0, 0, 0),  # looped, sample 0
        "shdr": struct.pack("<20s5IBbHH20s26x", b"sine", 0, 1200, 100, 1100, 44000, 69, 0, 0, 1, b"EOS"),
    }
    info = group(b"INFO", ifil=words(2, 1), isng=b"EMU8000\0", INAM=b"sine\0\0")
    path.write_bytes(
        chunk(b"RIFF", b"sfbk" + info + group(b"sdta", smpl=samples.tobytes()) + group(b"pdta", **presets))
    )
