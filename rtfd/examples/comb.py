from rtfd.effect import AMOUNT, TIME, Effect, Line, quantity


class Comb(Effect):
    """A comb filter: y[n] = x[n] + feedback × y(n - delay)."""

    delay: float = quantity(TIME, "5 ms", "1 ms", "50 ms", "The loop's length")
    feedback: float = quantity(AMOUNT, "50%", "0%", "99%", "How much goes round again")
    line: Line = Line("50 ms")

    def sample(self, x: float) -> float:
        y = x + self.feedback * self.line.read(self.delay)
        self.line.write(y)
        return y
