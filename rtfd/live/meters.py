"""Peak levels, for any number of displays."""

from collections import deque

from rtfd.engine.runner import Engine


class Meters:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._recent: deque[tuple[list[float], list[float]]] = deque([([0.0], [0.0])], maxlen=4)

    def measure(self) -> None:
        self._recent.append((self._engine.input.take_peaks(), self._engine.output.take_peaks()))

    def channels(self) -> tuple[list[float], list[float]]:
        """The latest peak of each input channel and of each output channel."""
        return self._recent[-1]

    def peaks(self) -> tuple[float, float]:
        """The input's and the output's, over the last few measurements."""
        recent = list(self._recent)
        return max(max(inputs) for inputs, _ in recent), max(max(outputs) for _, outputs in recent)
