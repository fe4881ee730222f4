"""An hour between two simulated devices, for docs/accuracy.md."""

from tests.support.signals import sine
from tests.support.two_clocks import Card, TwoClocks, impurity

_PIECE = 5  # seconds


def main() -> None:
    for rate, ppm, jitter in ((48000, 200, 0.5), (48000, -200, 1.0), (44100, -200, 0.5)):
        source = Card(rate, ppm=ppm, wander=50, jitter=jitter)
        sink = Card(48000, ppm=-ppm, wander=30, wander_seconds=47, jitter=jitter)
        clocks = TwoClocks(source, sink, sine(1000, 1, rate))
        clocks.play(0.2)
        pieces = [
            (impurity(clocks.play(_PIECE)[:, 0], 1000, 48000), clocks.bridge.latency) for _ in range(3600 // _PIECE)
        ]
        impurities, latencies = zip(*pieces, strict=True)
        print(
            f"{rate} Hz at {ppm:+} ppm into 48000 Hz at {-ppm:+} ppm, jitter of {jitter} periods:",
            f"{clocks.bridge.dropouts} dropouts, {impurities[0]:.0f} dB in the first {_PIECE} s",
            f"and at worst {max(impurities[1:]):.0f} dB after, {1000 * max(latencies):.2f} ms added",
            flush=True,
        )


if __name__ == "__main__":
    main()
