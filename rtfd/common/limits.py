"""Limits on what users may ask for, set well above real use. `docs/limits.md` states them."""

PATCH_BYTES = 1 << 20
NESTING = 20
EXPANDED_VALUES = 200_000  # YAML values, counting each use of an alias in full
NODES = 1000
SONGS = 256
SET_NODES = 10_000  # in all the patches of a set list
MIDI_OUTS = 32  # entries in one file's `midi_out`
MESSAGES_ON_LOAD = 128  # in one of them
PROBLEMS = 200  # reported of one file; each may cost a search for the nearest spelling
CHANNELS = 64
DELAY_SECONDS = 600.0
DELAY_BYTES = 1 << 30  # all the delay lines of a patch or set list
NODE_FILE_SAMPLES = 1 << 26  # in all the channels of a file that a node holds
RESPONSE_SECONDS = 30.0  # of a convolver
LOWEST_RATE, HIGHEST_RATE = 1000, 768_000
BLOCK_FRAMES = 1 << 16
RENDER_SECONDS = 24 * 3600.0
ARRAY_BYTES = 1 << 32  # a result that is returned in memory
ARRAY_FRAMES = 10**9  # of `delay` and `resample`; a reader counts twice this in 32 bits
RESAMPLING_RATIO = 1000  # up or down
SCALA_BYTES = 1 << 20
MIDI_FILE_BYTES = 4 << 20
DESIGN_ORDER = 512
