from rtfd.effect import AMOUNT, RATE, Effect, Oscillator, quantity


class RingModulator(Effect):
    """The input times a sine, which leaves the sums and differences of their frequencies."""

    rate: float = quantity(RATE, "220 Hz", "1 Hz", "4 kHz", "The sine's frequency", curve="log")
    mix: float = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to modulated alone")
    carrier: Oscillator = Oscillator()

    def sample(self, x: float) -> float:
        return x * (1 - self.mix + self.mix * self.carrier.sine(self.rate))
