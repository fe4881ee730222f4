"""The message by which an instrument's `receive` is told of a breath controller, beside those in `keys`."""

BREATH = 7  # value: 0 to 1, or NO_BREATH. channel: the MIDI channel that sent it. It is for no note: note is -1
NO_BREATH = -1.0  # The channel has sent none since its controllers were reset.
