// One instance, whatever its format. The sound and the control are the compiled code's: see entries.py.

#pragma once

#include <stdatomic.h>

#include "patch.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

#define UNUSED __attribute__((unused))

#define LONGEST_MESSAGE 1024
#define SPARE_FRAMES 256

typedef _Atomic double Value;

typedef struct {  // an Array of Floats
    int64_t count;
    float *samples[MOST_CHANNELS];
} Channels;

typedef struct {
    Value *values;              // the latest of each parameter, from whichever thread
    atomic_bool is_stale;       // The sound has yet to take them all.
    void *allocation, *memory;  // NULL while it is not active
    int inputs, outputs, latency;
    int32_t message[LONGEST_MESSAGE];
    float silence[SPARE_FRAMES], unheard[SPARE_FRAMES];
} Plugin;

// Not for the audio thread.
bool processor_suits(void);
bool plugin_create(Plugin *plugin);
void plugin_destroy(Plugin *plugin);
const Image *image_for(double rate, int inputs, int outputs);
bool plugin_activate(Plugin *plugin, double rate);
void plugin_deactivate(Plugin *plugin);
Value *new_values(void);

// For any thread. It changes the value that is shown and saved, and what follows from it, but not the sound.
void plugin_choose(Plugin *plugin, int index, double value);

// For the audio thread. With no memory, the input passes through.
void plugin_catch_up(Plugin *plugin);
void plugin_turn(Plugin *plugin, int index, double value);
void plugin_midi(Plugin *plugin, const uint8_t *bytes, size_t length);
void plugin_transport(Plugin *plugin, double tempo, double beat);
void plugin_process(Plugin *plugin, const Channels *inputs, const Channels *outputs, int64_t first, int64_t frames);
int plugin_next_change(Plugin *plugin);
double plugin_sounding(Plugin *plugin, int index);

// parameter.c
int index_of(uint32_t id);
double value_at(const Parameter *parameter, double position, double present);
double position_of(const Parameter *parameter, double value);
double within_range(const Parameter *parameter, double value);
void format_value(const Parameter *parameter, double value, char *text, size_t size);
bool parse_value(const Parameter *parameter, const char *text, double *value);

// state.c
#define STATE_HEADER 16
#define STATE_RECORD 16
#define LARGEST_STATE (1 << 24)
size_t state_size(void);
size_t stated_size(const uint8_t *header);
void save_state(const Value *values, uint8_t *bytes);
bool load_state(Value *values, const uint8_t *bytes, size_t size);
