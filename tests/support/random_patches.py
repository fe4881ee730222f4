"""For each seed, a valid patch or set list over all node types, with a rate, an input and MIDI to play it with."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

import rtfd
from rtfd.common.errors import InputError
from rtfd.effect.node import Modulator
from rtfd.nodes import node_types
from rtfd.params.parameter import Action, Continuous, Switch
from rtfd.patch.patch import ENCODERS, GLOBALS, PRESSES, SWITCHES
from rtfd.session.session import channels_of
from tests.support.data import DATA
from tests.support.random_values import depth_of, spread, value_of

RATES = (8000, 11025, 16000, 22050, 32000, 44100, 48000, 48000, 88200, 96000, 176400, 192000, 352800, 384000)
SOUNDS = ("noise", "sine", "notes", "recording", "constant", "silence", "impulses", "square", "sweep", "nyquist")
SHOW = "show.yaml"
_MOST_SAMPLES = 150_000  # of an input, in all its channels
_TRIES = 8


@dataclass
class Case:
    seed: int
    rate: int
    channels: int
    frames: int
    sounds: list  # that follow one another in the input
    blocks: list
    files: dict  # by name, as plain data
    midi: list

    def load(self, folder):
        """Raises InputError if it is not valid."""
        for name, contents in self.files.items():
            Path(folder, name).write_text(json.dumps(contents), encoding="utf-8")
        show = rtfd.load(Path(folder, SHOW))
        channels_of(show, self.rate, self.channels)
        return show

    def audio(self):
        chance, audio = np.random.default_rng(self.seed), np.zeros((self.frames, self.channels), np.float32)
        for name, part in zip(self.sounds, np.array_split(audio, len(self.sounds)), strict=True):
            level = chance.choice([1.0, 1.0, 0.5, 0.2, 0.2, 0.01, 1e-5, 4.0])
            for channel in range(self.channels):
                part[:, channel] = level * _sound(chance, name, len(part), self.rate)
        return audio

    def __str__(self):
        head = f"{self.frames} frames of {', '.join(self.sounds)} at {self.rate} Hz in {self.channels} channels"
        lines = [f"# {head}, in blocks of {self.blocks}", f"# MIDI: {self.midi}"]
        for name, contents in self.files.items():
            lines.append(f"# {name}")
            for key, part in contents.items():
                if key in ("nodes", "snapshots") and part:
                    lines += [f"{key}:", *(f"  {inner}: {json.dumps(it)}" for inner, it in part.items())]
                else:
                    lines.append(f"{key}: {json.dumps(part)}")
        return "\n".join(lines)


def _sound(chance, name, frames, rate):
    t, hertz = np.arange(frames) / rate, spread(chance, 30, 3000)
    recordings = sorted((DATA / "audio" / "instruments").glob("*"))
    match name:
        case "noise":
            return chance.uniform(-1, 1, frames)
        case "sine" | "square":
            wave = np.sin(2 * np.pi * hertz * t)
            return wave if name == "sine" else np.sign(wave)
        case "recording" if recordings:
            samples, own_rate = soundfile.read(recordings[chance.integers(len(recordings))], 1 << 17, always_2d=True)
            return np.interp(t * own_rate, np.arange(len(samples)), samples[:, 0] / np.abs(samples).max(), right=0)
        case "notes" | "recording":
            return (hertz / 4 * (1 + t // 0.17 / 5) * t % 1 * 2 - 1) * np.exp(-20 * (t % 0.17))
        case "impulses":
            return np.arange(frames) % chance.integers(50, 20_000) == 0
        case "sweep":
            return np.sin(np.pi / 2 * np.arange(frames) ** 2 / frames)
        case "nyquist":
            return np.arange(frames) % 2 * 2 - 1
    return np.full(frames, chance.choice([1.0, -1.0]) * (name == "constant"))


def case_of(seed, folder):
    """Seeds in a row lead with each pair of node types in turn. `folder` is for trying the files in."""
    chance = random.Random(seed)
    rate = chance.choice(RATES) if chance.random() < 0.8 else round(spread(chance, RATES[0], RATES[-1]))
    channels = chance.choice((1, 1, 1, 1, 2, 2, 2, 3, 5, 8, chance.randint(1, 64)))
    frames = min(round(rate * spread(chance, 0.4, 4)), max(_MOST_SAMPLES // channels, 8000))
    frames *= 8 if chance.random() < 0.03 else 1
    blocks = [1, chance.choice((2, 3, 7, 15, 17, 33, 63, 100, 255, 257, 441)), chance.choice((64, 128, 4096, 65536))]
    sounds = chance.choices(SOUNDS, k=chance.choice((1, 1, 2, 3)))
    case = Case(seed, rate, channels, frames, sounds, blocks, {}, [])
    _Composer(chance, case, folder).compose()
    return case


class _Composer:
    """It adds a part at a time, and draws again any that the loader refuses."""

    def __init__(self, chance, case, folder):
        self.chance, self.case, self.folder, self.kinds = chance, case, folder, node_types()
        self.controls = []  # the sources that are mapped

    def compose(self):
        chance, files, names = self.chance, self.case.files, list(self.kinds)
        leaders = [names[(2 * self.case.seed + it) % len(names)] for it in range(2)]
        if chance.random() < 0.85:
            self._patch(SHOW, leaders + chance.choices(names, k=chance.choice((0, 0, 1, 2, 3, 5, 8))))
        else:
            show = files[SHOW] = {"setlist": []}
            for name in ("one", "two", "three")[: chance.randint(2, 3)]:
                show["setlist"].append(f"{name}.yaml")
                self._patch(f"{name}.yaml", leaders + chance.choices(names, k=chance.randint(0, 1)))
            for name in chance.sample(("before", "after"), chance.randint(0, 2)):
                files[f"{name}.yaml"] = {"nodes": {}}
                if self._add(show, lambda name=name: {name: f"{name}.yaml"}):
                    self._patch(f"{name}.yaml", chance.choices(names, k=chance.randint(1, 2)), is_song=False)
        self.case.midi = sorted(self._midi(), key=lambda it: it[0])

    def _add(self, part, draw, tries=_TRIES):
        """Update a mapping with the first draw that leaves the show valid. Returns whether there was one."""
        before = dict(part)
        for _ in range(tries):
            part.update(draw())
            try:
                self.case.load(self.folder)
            except InputError:
                part.clear()
                part.update(before)
            else:
                return True
        return False

    def _append(self, patch, key, draw):
        return self._add(patch, lambda: {key: [*patch.get(key, ()), draw()]}, tries=3)

    def _patch(self, file, kinds, is_song=True):
        chance, nodes = self.chance, {}
        patch = self.case.files[file] = {"nodes": nodes}
        kinds = chance.sample(kinds, len(kinds))
        kinds += chance.choices([it for it in self.kinds if self._is_modulator(it)], k=chance.choice((0, 0, 1, 2)))
        for number, kind in enumerate(kinds):
            self._node(nodes, f"{file.partition('.')[0]}_{number}", kind)
        for _ in range(chance.choice((0, 0, 1, 1, 2)) if self._heard(nodes) else 0):
            self._loop(nodes)
        if chance.random() < 0.6:
            self._add(patch, lambda: {"out": sorted({*self._sources(nodes), *self._heard(nodes)[-1:]})})
        if is_song and chance.random() < 0.5:
            self._add(patch, lambda: {"tempo": value_of(chance, GLOBALS["tempo"])})
        if is_song and chance.random() < 0.3:
            names = chance.sample(("a4", "root", "temperament", "edo"), 2)
            self._add(patch, lambda: {"tuning": {it: value_of(chance, GLOBALS[f"tuning.{it}"]) for it in names}})
        self._controls(patch, is_song)

    def _is_modulator(self, kind):
        return issubclass(self.kinds[kind], Modulator)

    def _heard(self, nodes):
        return [name for name, it in nodes.items() if not self._is_modulator(it["type"])]

    def _sources(self, nodes):
        return sorted(set(self.chance.choices(["input", *self._heard(nodes)], k=self.chance.randint(1, 3))))

    def _node(self, nodes, name, kind):
        chance, declared, earlier = self.chance, self.kinds[kind], dict(nodes)

        def draw(share):
            node = {"type": kind}
            for key, parameter in declared.parameters.items():
                if not isinstance(parameter, Action) and chance.random() < (share if parameter.live else 0.7):
                    node[key] = value_of(chance, parameter, node)
                    if key == "max_time" and chance.random() < 0.9:  # To fill the longest would take all the time.
                        node[key] = f"{chance.uniform(1, 2):.3f} s"
            if declared.listens and chance.random() < 0.3:
                node["in"] = self._sources(earlier)
            if declared.has_sidechain and chance.random() < 0.6:
                node["sidechain"] = self._sources(earlier) if chance.random() < 0.9 else []
            return {name: node}

        any(self._add(nodes, lambda it=it: draw(it)) for it in (chance.choice((0.2, 0.5, 0.9)), 0.3, 0.1, 0.0))

    def _loop(self, nodes):
        """A delay ahead of some node, which is fed by that one or a later one."""
        chance, heard, name = self.chance, self._heard(nodes), f"{next(iter(nodes))}_loop{len(nodes)}"
        first = chance.choice(heard)

        def draw():
            live = {key: it for key, it in self.kinds["delay"].parameters.items() if it.live}
            line = {key: value_of(chance, it) for key, it in live.items() if chance.random() < 0.3}
            time = f"{chance.choice((1, spread(chance, 1, 10), spread(chance, 1, 200))):.4f} ms"
            back = chance.choice(heard[heard.index(first) :])
            line |= {"type": "delay", "time": time, "mix": "100%", "in": ["input", back]}
            fed = nodes[first].get("in", heard[: heard.index(first)][-1:] or ["input"])
            return {name: line, first: nodes[first] | {"in": sorted({*fed, name})}}

        self._add(nodes, draw, tries=3)

    def _controls(self, patch, is_song):
        chance, nodes = self.chance, patch["nodes"]
        live = {
            f"{name}.{key}": it
            for name, node in nodes.items()
            for key, it in self.kinds[node["type"]].parameters.items()
            if it.live
        }
        smooth = [address for address, it in live.items() if isinstance(it, Continuous)]

        def modulation(source, to=None):
            to = to or chance.choice(smooth)
            return {"from": source, "to": to, "depth": depth_of(chance, live[to])}

        sources = [it for it in nodes if it not in self._heard(nodes)]
        if sources and chance.random() < 0.4:  # Every knob of the audio nodes moves at once.
            shaken = [it for it in smooth if it.partition(".")[0] not in sources]
            free = [it for it in sources if not self.kinds[nodes[it]["type"]].listens] or sources
            self._add(patch, lambda: {"modulate": [modulation(chance.choice(free), it) for it in shaken]}, tries=2)
        for source in sources:
            for _ in range(chance.randint(1, 4)):
                self._append(patch, "modulate", lambda source=source: modulation(source))
        actions = [address for address, it in live.items() if isinstance(it, Action)]
        targets = chance.choices(list(live), k=chance.choice((0, 1, 3, 8)) if live else 0) + actions[:1] * 2
        targets += [it for it in actions if chance.random() < 0.4]
        if is_song:
            live |= GLOBALS
            targets += chance.choices(list(GLOBALS), k=chance.choice((0, 0, 1, 2)))
        kept = [address for address, it in live.items() if not isinstance(it, Action) and "host." not in address]

        def snapshot():
            return {it: value_of(chance, live[it]) for it in chance.choices(kept, k=chance.randint(1, 6))}

        for name in ("a", "b")[: chance.choice((0, 0, 1, 2)) * is_song]:
            self._add(patch, lambda name=name: {"snapshots": patch.get("snapshots", {}) | {name: snapshot()}}, tries=3)
        for address in targets:
            if self._append(patch, "midi", lambda address=address: self._mapping(address, live[address])):
                self.controls.append(patch["midi"][-1])

    def _mapping(self, address, parameter):
        chance = self.chance
        sources = [{"cc": chance.randint(14, 31)}] * 8 + [{"cc": 64}, {"cc14": 3}, {"note": 36}, {"bend": "true"}]
        mapping = chance.choice(sources) | {"to": address}
        if not isinstance(parameter, Action) and chance.random() < 0.7:
            mapping["range"] = [value_of(chance, parameter) for _ in range(2)]
        if chance.random() < (0.5 if isinstance(parameter, Switch) else 0.3):
            ways = {"switch": SWITCHES, "press": PRESSES, "encoder": ENCODERS, "pickup": ["true"], "follow": ["true"]}
            way = chance.choice(list(ways))
            mapping[way] = chance.choice(ways[way])
        return mapping

    def _midi(self):
        chance, seconds = self.chance, self.case.frames / self.case.rate

        def moment():
            return round(chance.random() * seconds * (chance.random() > 0.05), 6)

        def byte():
            return chance.choice((0, 127, 127, chance.randrange(128)))

        for _ in range(chance.choice((0, 2, 6, 6, 30))):
            key, start, channel = chance.choice((byte(), *chance.sample(range(36, 84), 3))), moment(), byte() & 1
            yield start, [0x90 + channel, key, max(byte(), 1)]
            yield round(start + spread(chance, 1e-4, 2), 6), [0x80 + channel, key, 0]
        for _ in range(chance.choice((0, 3, 12))):
            pedal = [0xB0, chance.choice((1, 2, 7, 11, 64, 64, 66, 67, 74, 120, 121, 123)), byte()]
            others = ([0xE0, byte(), byte()], [0xD0, byte()], [0xA0, chance.randint(36, 84), byte()])
            yield moment(), chance.choice((pedal, pedal, *others, [chance.choice((0xFA, 0xFB, 0xFC, 0xFF))]))
        for _ in range(chance.choice((0, 2, 5)) + 2 * (len(self.case.files) > 1)):
            yield moment(), [0xC0, chance.randrange(3)]
        if chance.random() < 0.1:
            tick, start = 2.5 / spread(chance, 30, 400), moment()
            yield from ((round(it, 6), [0xF8]) for it in np.arange(start, seconds, tick).tolist())
        for mapping in self.controls:
            head = [0x90, 36] if "note" in mapping else [0xE0, 0] if "bend" in mapping else [0xB0, mapping.get("cc", 3)]
            for _ in range(chance.randint(1, 4)):
                start, gap = moment(), spread(chance, 1e-4, 0.1)
                yield from ((round(start + it * gap, 6), [*head, byte()]) for it in range(chance.choice((1, 1, 2, 6))))
