"""A sound source that turns on a circle, and what a microphone hears of it."""

from typing import Self

from rtfd.dsp.control import CHUNK, Control, lanes_of
from rtfd.dsp.filters import OnePole, low_pass, tune_one_pole
from rtfd.dsp.line import Line, write
from rtfd.dsp.oscillator import quarter_sine, triangle
from rtfd.dsp.readers.reader import Reader, read
from rtfd.native.intrinsics import scratch_doubles, scratch_floats
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, floor, greater, lesser, load, square_root, store
from rtfd.native.memory import Doubles, Floats, Struct
from rtfd.params.units import SPEED_OF_SOUND

SPEEDS = ("slow", "stop", "fast")  # in the order of a half-moon switch
_SLOW, _STOP = 0, 1
_FRICTION_HERTZ = 0.1  # Without its motor a rotor heads for this speed backward, so that it comes to rest.
_CRAWL = 5.0  # times that speed, at which a rotor that is at rest goes to the front
_AT_FRONT = 1e-3  # turns

# A wall's mirror image of the microphone: how far round it lies in turns, how much farther in metres, and its gain.
_SIDE_WALL, _BACK_WALL = (0.31, 0.37, 0.42), (-0.42, 0.71, -0.33)


class Rotor(Struct):
    """Speeds are in turns per sample, and lengths in metres."""

    slow: Control
    fast: Control
    rise: Control  # time constants
    fall: Control
    direction: float
    radius: float
    low_beam: float  # how much of the level below the split depends on the way it faces
    high_beam: float
    samples_per_metre: float
    friction: float
    lead: float  # samples, added to every path for the reader's sake

    has_started: bool
    speed: float
    phase: float
    is_parking: bool
    goal: float  # the phase at which it will rest
    phases: Doubles
    split: Control
    splitter: OnePole
    whole: Line
    dull: Line

    def build(self, rate: float, split_hertz: float, lead: float) -> Self:
        self.samples_per_metre, self.friction, self.lead = rate / SPEED_OF_SOUND, _FRICTION_HERTZ / rate, lead
        self.phases, self.split, self.splitter = Doubles(CHUNK), Control.at(split_hertz / rate, 0.0), OnePole.new()
        return self

    @staticmethod
    def line_length(rate: float, radius: float, lead: float) -> float:
        return lead + (2 * radius + _BACK_WALL[1]) * (rate / SPEED_OF_SOUND) + 1


class Microphones(Struct):
    distance: Control
    angle: Control  # between the two
    reflections: Control


@kernel
def spin(rotor: Rotor, setting: int, parks: bool, frames: int) -> None:
    """Turn through this chunk, toward one of SPEEDS. It starts at that speed. One that `parks` stops facing front."""
    motor, is_driven = (rotor.slow if setting == _SLOW else rotor.fast).values, setting != _STOP
    if not rotor.has_started:
        rotor.has_started, rotor.speed = True, motor[0] * is_driven
    if parks and not is_driven:
        _park(rotor, frames)
        return
    speed, phase, rotor.is_parking = rotor.speed, rotor.phase, False
    for i in range(frames):
        aim = motor[i] if is_driven else -rotor.friction
        pace = 1 / (rotor.rise.values[i] if aim > speed else rotor.fall.values[i])
        speed = greater(speed + (aim - speed) * pace, 0.0)
        rotor.phases[i] = phase
        phase += speed * rotor.direction
    rotor.speed, rotor.phase = speed, phase


@cold
def _park(rotor: Rotor, frames: int) -> None:
    """A critically damped approach to the first whole turn beyond where it would coast to. It turns forward."""
    speed, phase = rotor.speed, rotor.phase
    for i in range(frames):
        fall = rotor.fall.values[i]
        if not rotor.is_parking or phase > rotor.goal + _AT_FRONT:
            rotor.is_parking, rotor.goal = True, floor(phase + speed * fall - _AT_FRONT) + 1
        aim = lesser((rotor.goal - _AT_FRONT / 2 - phase) / fall, greater(speed, _CRAWL * rotor.friction))
        speed = greater(speed + (aim - speed) * 4 / fall, 0.0) if rotor.goal - phase > _AT_FRONT else 0.0
        rotor.phases[i] = phase
        phase += speed
    rotor.speed, rotor.phase = speed, phase


@kernel
def radiate(rotor: Rotor, frame: int, samples: Floats, frames: int) -> None:
    lows = scratch_floats()
    tune_one_pole(rotor.splitter, rotor.split, frame, frames)
    low_pass(rotor.splitter, 0, samples, lows, 0, frames)
    write(rotor.whole, frame, samples, frames)
    write(rotor.dull, frame, lows, frames)


@kernel
def pick_up(
    rotor: Rotor, microphones: Microphones, side: int, reader: Reader, span: tuple[int, int], out: Floats
) -> None:
    """Add to `out` what one microphone hears, directly and from the walls, which return only the lows.

    Over a turn, the direct sound has the power of the input.
    """
    frame, frames = span
    delays, low_gains, high_gains = scratch_doubles(), scratch_floats(), scratch_floats()
    lows, whole, radius, toward = scratch_floats(), scratch_floats(), rotor.radius, side - 0.5
    for path in range(3):
        turn, farther, gain = (_SIDE_WALL if path == 1 else _BACK_WALL) if path else (0.0, 0.0, 1.0)
        for i in range(0, frames, LANES):
            bearing = load(microphones.angle.values, i) * toward + 2 * toward * turn
            facing = quarter_sine(float_lanes(triangle(load(rotor.phases, i) - bearing + 0.25)))
            distance = lanes_of(microphones.distance, i) + farther
            length = square_root(distance * distance + radius * radius - 2 * radius * distance * facing)
            store(delays, i, (length - distance + (radius + farther)) * rotor.samples_per_metre)
            walls = lanes_of(microphones.reflections, i)
            nearness, level = radius / distance, (walls * gain if path else float_lanes(1.0)) / length
            power = (distance * distance - radius * radius) / (1 + walls * walls * 0.2)
            store(low_gains, i, level * _beam(rotor.low_beam, facing, nearness, power))
            if not path:
                store(high_gains, i, level * _beam(rotor.high_beam, facing, nearness, power))
        read(reader, rotor.dull, frame, rotor.lead, delays, lows, frames)
        if not path:
            read(reader, rotor.whole, frame, rotor.lead, delays, whole, frames)
        for i in range(0, frames, LANES):
            heard = load(out, i) + load(lows, i) * load(low_gains, i)
            if not path:
                heard += (load(whole, i) - load(lows, i)) * load(high_gains, i)
            store(out, i, heard)


@kernel
def _beam(depth: float, facing: Lanes, nearness: Lanes, power: Lanes) -> Lanes:
    """1 + depth × cos, over its rms as weighted by the inverse square of the path, which is Poisson's kernel."""
    mean_square = 1 + 2 * depth * nearness + (0.5 * depth * depth) * (1 + nearness * nearness)
    return (1 + depth * facing) * square_root(power / mean_square)
