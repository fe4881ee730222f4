#include "plugin.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __x86_64__
#include <cpuid.h>
#endif

#define ENTRY(name) __asm__(SYMBOL("rtfd.export.entries." #name))
extern int64_t start(void *memory, double rate) ENTRY(start);
extern void process(void *memory, const Channels *, const Channels *, int64_t first, int64_t frames) ENTRY(process);
extern void take_midi(void *memory, const int32_t *data, int64_t length) ENTRY(take_midi);
extern void take_transport(void *memory, double tempo, double beat) ENTRY(take_transport);
extern void turn_dial(void *memory, int64_t index, double value, int64_t is_known) ENTRY(turn_dial);
extern double dial_value(void *memory, int64_t index) ENTRY(dial_value);
extern int64_t take_change(void *memory) ENTRY(take_change);

enum { POINTER, POINTER_AS_FLOAT, ENTRY_POINT, ALIGNMENT = 64 };

// The compiled code needs x86-64-v3. The shim does not, so that a host on an older processor is spared a crash.
bool processor_suits(void) {
#ifdef __x86_64__
    const unsigned basic = bit_FMA | bit_MOVBE | bit_OSXSAVE | bit_AVX, extended = bit_BMI | bit_AVX2 | bit_BMI2;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic) return false;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || (b & extended) != extended) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & 6) == 6;  // The system saves the wide registers.
#else
    return true;
#endif
}

Value *new_values(void) {
    Value *values = malloc(patch.parameter_count * sizeof *values);
    for (int i = 0; values && i < patch.parameter_count; i++) atomic_init(&values[i], patch.parameters[i].initial);
    return values;
}

bool plugin_create(Plugin *plugin) {
    plugin->inputs = patch.images[0].inputs;
    plugin->outputs = patch.images[0].outputs;
    return (plugin->values = new_values()) != NULL;
}

void plugin_destroy(Plugin *plugin) {
    plugin_deactivate(plugin);
    free((void *)plugin->values);
}

// The lowest rate that loses none of the host's band, or else the highest.
const Image *image_for(double rate, int inputs, int outputs) {
    const Image *best = NULL;
    for (const Image *it = patch.images; it < patch.images + patch.image_count; it++) {
        if (it->inputs != inputs || it->outputs != outputs) continue;
        if (!best || (best->rate < rate ? it->rate > best->rate : it->rate >= rate && it->rate < best->rate)) best = it;
    }
    return best;
}

static void unpack(const Image *image, unsigned char *memory) {
    memset(memory, 0, image->size);  // It also touches every page, so that the audio thread meets no fault.
    const uint64_t *piece = (const void *)(patch.data + image->pieces);
    for (uint64_t i = 0; i < image->piece_count; i++, piece += 3) {
        memcpy(memory + piece[0], patch.data + piece[1], piece[2]);
    }
    const uint64_t *places = (const void *)(patch.data + image->words);
    for (uint64_t i = 0; i < image->word_count; i++) {
        void *word = memory + (places[i] & ~(uint64_t)7);
        switch (places[i] & 7) {
            case POINTER: *(uintptr_t *)word += (uintptr_t)memory; break;
            case POINTER_AS_FLOAT: *(double *)word += (double)(uintptr_t)memory; break;
            case ENTRY_POINT: *(uintptr_t *)word = (uintptr_t)patch.entries[*(uintptr_t *)word]; break;
        }
    }
}

bool plugin_activate(Plugin *plugin, double rate) {
    plugin_deactivate(plugin);
    const Image *image = rate > 0 ? image_for(rate, plugin->inputs, plugin->outputs) : NULL;
    if (!image || !(plugin->allocation = malloc(image->size + ALIGNMENT))) return false;
    plugin->memory = (char *)plugin->allocation + (-(uintptr_t)plugin->allocation & (ALIGNMENT - 1));
    unpack(image, plugin->memory);
    plugin->latency = (int)start(plugin->memory, rate);
    plugin->is_stale = true;
    if (plugin->latency >= 0) return true;
    plugin->latency = 0;
    plugin_deactivate(plugin);
    return false;
}

void plugin_deactivate(Plugin *plugin) {
    free(plugin->allocation);
    plugin->allocation = plugin->memory = NULL;
}

void plugin_choose(Plugin *plugin, int index, double value) {
    const Parameter *parameter = &patch.parameters[index];
    if (atomic_exchange(&plugin->values[index], value) == value) return;
    if (parameter->role == QUANTITY && parameter->partner >= 0) plugin->values[parameter->partner] = 0;
    for (int i = 0; parameter->role == PRESET && i < patch.setting_count; i++) {
        if (patch.settings[i].preset == value) plugin->values[patch.settings[i].parameter] = patch.settings[i].value;
    }
    if (parameter->role == PRESET) plugin->is_stale = true;
}

static void take_all(Plugin *plugin, bool is_known) {
    if (!plugin->memory || !plugin->is_stale) return;
    plugin->is_stale = false;
    for (int i = 0; i < patch.parameter_count; i++) turn_dial(plugin->memory, i, plugin->values[i], is_known);
}

void plugin_catch_up(Plugin *plugin) { take_all(plugin, true); }

void plugin_turn(Plugin *plugin, int index, double value) {
    plugin_choose(plugin, index, value);
    take_all(plugin, false);  // A preset's values are news to the host.
    if (plugin->memory) turn_dial(plugin->memory, index, value, true);
}

int plugin_next_change(Plugin *plugin) {
    int index = plugin->memory && !plugin->is_stale ? (int)take_change(plugin->memory) : -1;
    if (index >= 0) plugin->values[index] = dial_value(plugin->memory, index);
    return index;
}

double plugin_sounding(Plugin *plugin, int index) {
    return plugin->memory ? dial_value(plugin->memory, index) : plugin->values[index];
}

void plugin_midi(Plugin *plugin, const uint8_t *bytes, size_t length) {
    if (!plugin->memory || length > LONGEST_MESSAGE) return;
    for (size_t i = 0; i < length; i++) plugin->message[i] = bytes[i];
    take_midi(plugin->memory, plugin->message, (int64_t)length);
}

void plugin_transport(Plugin *plugin, double tempo, double beat) {
    if (plugin->memory) take_transport(plugin->memory, tempo, beat);
}

static bool is_whole(const Channels *channels, int count) {
    for (int i = 0; i < count; i++) {
        if (i >= channels->count || !channels->samples[i]) return false;
    }
    return true;
}

static void fill_in(Channels *whole, int count, const Channels *given, int64_t first, float *spare) {
    whole->count = count;
    for (int i = 0; i < count; i++) {
        whole->samples[i] = i < given->count && given->samples[i] ? given->samples[i] + first : spare;
    }
}

void plugin_process(Plugin *plugin, const Channels *inputs, const Channels *outputs, int64_t first, int64_t frames) {
    if (plugin->memory && is_whole(inputs, plugin->inputs) && is_whole(outputs, plugin->outputs)) {
        process(plugin->memory, inputs, outputs, first, frames);
        return;
    }
    for (int64_t end = first + frames; first < end; first += SPARE_FRAMES) {
        Channels in, out;
        int64_t count = end - first < SPARE_FRAMES ? end - first : SPARE_FRAMES;
        fill_in(&in, plugin->inputs, inputs, first, plugin->silence);
        fill_in(&out, plugin->outputs, outputs, first, plugin->unheard);
        if (plugin->memory) process(plugin->memory, &in, &out, 0, count);
        for (int i = 0; !plugin->memory && i < plugin->outputs; i++) {
            memmove(out.samples[i], in.samples[i % plugin->inputs], count * sizeof(float));
        }
    }
}
