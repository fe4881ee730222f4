import math

from rtfd.effect import LEVEL, TIME, Effect, amplitude, quantity


class Ducker(Effect):
    """Turns its input down while its sidechain is loud."""

    threshold: float = quantity(LEVEL, "-30 dB", "-60 dB", "0 dB", "The sidechain's level that halves the input")
    time: float = quantity(TIME, "80 ms", "5 ms", "1 s", "How slowly it follows", curve="log")
    power: float = 0.0

    def sample(self, x: float, sidechain: float) -> float:
        self.power += (sidechain * sidechain - self.power) / self.time
        return x / (1 + math.sqrt(self.power) / amplitude(self.threshold))
