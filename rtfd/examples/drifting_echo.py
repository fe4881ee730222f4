import math

from rtfd.effect import AMOUNT, RATE, TIME, Biquad, Effect, Line, Oscillator, quantity


class DriftingEcho(Effect):
    """A stereo echo whose repeats change sides, darken and waver."""

    time: float = quantity(TIME, "300 ms", "20 ms", "1 s", "Between repeats", curve="log", smoothing=0.1)
    feedback: float = quantity(AMOUNT, "50%", "0%", "95%", "How much goes round again")
    tone: float = quantity(RATE, "3 kHz", "300 Hz", "12 kHz", "The repeats' low-pass", curve="log")
    drift: float = quantity(TIME, "1 ms", "0 ms", "5 ms", "How far the time wavers", smoothing=0.02)
    lines: tuple[Line, ...] = (Line("1.01 s"), Line("1.01 s"))
    filters: tuple[Biquad, ...] = (Biquad(), Biquad())
    wave: Oscillator = Oscillator()

    def sample(self, left: float, right: float) -> tuple[float, float]:
        late_left, late_right = self.repeat(0), self.repeat(1)
        self.lines[0].write(math.tanh(left + late_right))
        self.lines[1].write(math.tanh(right + late_left))
        return left + late_left, right + late_right

    def repeat(self, side: int) -> float:
        delay = self.time + self.drift * self.wave.sine(0.4 / self.sample_rate, ahead=side / 4)
        return self.feedback * self.filters[side].lowpass(self.lines[side].read(delay), self.tone)
