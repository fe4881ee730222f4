// The ports are the audio inputs, the audio outputs, two of events, latency, and then those of `patch.lv2`.

#include "lv2.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plugin.h"

enum { MIDI, OBJECT, BLANK, CHUNK, FLOAT, DOUBLE, INT, LONG, POSITION, VALUES, PORTS, FIRST_TIME };
enum { TEMPO, SPEED, BAR, BAR_BEAT, BEATS_IN_BAR, BEAT_UNIT, BEAT, TIMES };

static const char *const URIS[FIRST_TIME + TIMES] = {
    LV2_EXTENSION("midi#MidiEvent"),   LV2_EXTENSION("atom#Object"),   LV2_EXTENSION("atom#Blank"),
    LV2_EXTENSION("atom#Chunk"),       LV2_EXTENSION("atom#Float"),    LV2_EXTENSION("atom#Double"),
    LV2_EXTENSION("atom#Int"),         LV2_EXTENSION("atom#Long"),     LV2_EXTENSION("time#Position"),
    "urn:rtfd:state:values",           "urn:rtfd:state:ports",         LV2_EXTENSION("time#beatsPerMinute"),
    LV2_EXTENSION("time#speed"),       LV2_EXTENSION("time#bar"),      LV2_EXTENSION("time#barBeat"),
    LV2_EXTENSION("time#beatsPerBar"), LV2_EXTENSION("time#beatUnit"), LV2_EXTENSION("time#beat"),
};

typedef struct {
    const float *source;
    float last;
} Port;

typedef struct {
    Plugin plugin;
    double rate;
    bool is_used;  // Its memory is no longer the image's.
    Channels inputs, outputs;
    const Atom *events[2];
    float *latency;
    Port *ports;  // by parameter
    Value *seen;  // in each port. A plugin cannot move one, so a value from MIDI stays until the port changes.
    uint32_t urids[FIRST_TIME + TIMES];
    double times[TIMES];  // as the host last gave them
} Instance;

static void cleanup(void *handle) {
    Instance *self = handle;
    plugin_destroy(&self->plugin);
    free(self->ports);
    free((void *)self->seen);
    free(self);
}

static void *instantiate(
    const Descriptor *descriptor UNUSED, double rate, const char *bundle UNUSED, const Feature *const *features
) {
    Instance *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->ports = calloc(patch.parameter_count, sizeof *self->ports);
    self->seen = new_values();
    if (!self->ports || !self->seen || !plugin_create(&self->plugin) || !plugin_activate(&self->plugin, rate)) {
        cleanup(self);
        return NULL;
    }
    self->rate = rate;
    self->inputs.count = self->plugin.inputs;
    self->outputs.count = self->plugin.outputs;
    self->times[BEAT_UNIT] = self->times[BEATS_IN_BAR] = 4;
    for (; features && *features; features++) {
        const UridMap *urids = strcmp((*features)->uri, LV2_EXTENSION("urid#map")) ? NULL : (*features)->data;
        for (int i = 0; urids && i < FIRST_TIME + TIMES; i++) self->urids[i] = urids->map(urids->handle, URIS[i]);
    }
    return self;
}

static void connect_port(void *handle, uint32_t port, void *data) {
    Instance *self = handle;
    int64_t output = port - self->inputs.count, other = output - self->outputs.count;
    if (output < 0) self->inputs.samples[port] = data;
    else if (other < 0) self->outputs.samples[output] = data;
    else if (other < 2) self->events[other] = data;
    else if (other == 2) self->latency = data;
    else if (other - 3 < patch.lv2.count && patch.lv2.parameters[other - 3] >= 0)
        self->ports[patch.lv2.parameters[other - 3]].source = data;
}

static void activate(void *handle) {
    Instance *self = handle;
    if (self->is_used) plugin_activate(&self->plugin, self->rate);
    self->is_used = false;
}

// The number that was typed: 0.1, and not the float that is nearest to it.
static double as_typed(float number) {
    double scale = pow(10, 6 - floor(log10(fabs(number) + 1e-30))), typed = round(number * scale) / scale;
    return (float)typed == number ? typed : number;
}

static double port_value(int index, float number) {
    const Parameter *parameter = &patch.parameters[index];
    if (index == patch.bypass) return number <= 0;  // The port is `enabled`.
    if (parameter->role == ACTION) return number > 0;
    return number == (float)parameter->initial ? parameter->initial : within_range(parameter, as_typed(number));
}

static void take_ports(Instance *self) {
    bool are_all_due = self->plugin.is_stale;
    plugin_catch_up(&self->plugin);
    for (int i = 0; i < patch.parameter_count; i++) {
        Port *port = &self->ports[i];
        if (!port->source || (*port->source == port->last && !are_all_due) || isnan(*port->source)) continue;
        const Parameter *parameter = &patch.parameters[i];
        double value = port_value(i, port->last = *port->source), seen = atomic_exchange(&self->seen[i], value);
        if ((float)value == (float)seen) continue;
        plugin_turn(&self->plugin, i, value);
        if (parameter->role == QUANTITY && parameter->partner >= 0 && value == parameter->initial) {
            plugin_turn(&self->plugin, parameter->partner, self->seen[parameter->partner]);  // as a preset means it
        }
    }
}

static double number_in(const Instance *self, const Atom *atom) {
    const void *body = atom + 1;
    if (atom->size == 4 && atom->type == self->urids[FLOAT]) return *(const float *)body;
    if (atom->size == 4 && atom->type == self->urids[INT]) return *(const int32_t *)body;
    if (atom->size == 8 && atom->type == self->urids[DOUBLE]) return *(const double *)body;
    if (atom->size == 8 && atom->type == self->urids[LONG]) return (double)*(const int64_t *)body;
    return NAN;
}

// The item of a sequence or an object that is so many bytes into its body, if that holds all of it.
static const void *item_at(const Atom *container, size_t *offset) {
    const AtomEvent *item = (const void *)((const char *)(container + 1) + *offset);
    if (*offset + sizeof *item > container->size) return NULL;
    size_t end = *offset + sizeof *item + item->atom.size;
    *offset = (end + 7) & ~(size_t)7;
    return end <= container->size ? item : NULL;
}

// A host may send only what has changed. Between its words, the position runs on by itself.
static void take_position(Instance *self, const Atom *object) {
    double *times = self->times;
    times[BAR_BEAT] = times[BEAT] = NAN;
    const AtomProperty *property;
    for (size_t offset = ATOM_PREAMBLE; (property = item_at(object, &offset));) {
        for (int i = 0; i < TIMES; i++) {
            if (property->key == self->urids[FIRST_TIME + i]) times[i] = number_in(self, &property->atom);
        }
    }
    double beat = isnan(times[BAR_BEAT]) ? times[BEAT] : times[BAR] * times[BEATS_IN_BAR] + times[BAR_BEAT];
    plugin_transport(&self->plugin, times[TEMPO], times[SPEED] > 0 ? beat * 4 / times[BEAT_UNIT] : NAN);
}

// Some hosts send MIDI to every port that takes events, so it counts only in the first.
static void take_event(Instance *self, const Atom *atom, int port) {
    const uint32_t *words = (const void *)(atom + 1);
    bool is_object = atom->type == self->urids[OBJECT] || atom->type == self->urids[BLANK];
    if (atom->type == self->urids[MIDI] && port == 0) plugin_midi(&self->plugin, (const void *)words, atom->size);
    else if (is_object && atom->size >= ATOM_PREAMBLE && words[1] == self->urids[POSITION]) take_position(self, atom);
}

// The earliest that is left in either port.
static const AtomEvent *next_event(const Instance *self, size_t offsets[2], int *port) {
    const AtomEvent *events[2];
    size_t after[2] = {offsets[0], offsets[1]};
    for (int i = 0; i < 2; i++) events[i] = self->events[i] ? item_at(self->events[i], &after[i]) : NULL;
    *port = !events[0] || (events[1] && events[1]->frame <= events[0]->frame);
    if (events[*port]) offsets[*port] = after[*port];
    return events[*port];
}

static void run(void *handle, uint32_t frames) {
    Instance *self = handle;
    self->is_used = true;
    take_ports(self);
    int64_t done = 0;
    size_t offsets[2] = {ATOM_PREAMBLE, ATOM_PREAMBLE};
    const AtomEvent *event;
    for (int port; self->urids[MIDI] && (event = next_event(self, offsets, &port));) {
        int64_t frame = event->frame < frames ? event->frame : frames;
        if (frame > done) {
            plugin_process(&self->plugin, &self->inputs, &self->outputs, done, frame - done);
            done = frame;
        }
        take_event(self, &event->atom, port);
    }
    if (frames > done) plugin_process(&self->plugin, &self->inputs, &self->outputs, done, frames - done);
    while (plugin_next_change(&self->plugin) >= 0) continue;
    if (self->latency) *self->latency = (float)self->plugin.latency;
}

static int save(void *handle, Store store, void *state, uint32_t flags UNUSED, const Feature *const *features UNUSED) {
    Instance *self = handle;
    uint8_t *bytes = self->urids[CHUNK] ? malloc(state_size()) : NULL;
    int status = bytes ? STATE_SUCCESS : STATE_UNKNOWN_ERROR;
    for (int key = VALUES; key <= PORTS && !status; key++) {
        save_state(key == VALUES ? self->plugin.values : self->seen, bytes);
        status =
            store(state, self->urids[key], bytes, state_size(), self->urids[CHUNK], STATE_IS_PLAIN | STATE_IS_PORTABLE);
    }
    free(bytes);
    return status;
}

// With nothing stored, as in a preset, the ports say it all.
static int restore(
    void *handle, Retrieve retrieve, void *state, uint32_t flags, const Feature *const *features UNUSED
) {
    Instance *self = handle;
    size_t size = 0;
    uint32_t type;
    const uint8_t *bytes = retrieve(state, self->urids[VALUES], &size, &type, &flags);
    if (bytes && !load_state(self->plugin.values, bytes, size)) return STATE_UNKNOWN_ERROR;
    for (int i = 0; i < patch.parameter_count; i++) {
        if (!bytes) self->plugin.values[i] = patch.parameters[i].initial;
        self->seen[i] = self->plugin.values[i];
    }
    if (bytes && (bytes = retrieve(state, self->urids[PORTS], &size, &type, &flags)))
        load_state(self->seen, bytes, size);
    self->plugin.is_stale = true;
    return STATE_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const StateInterface state = {save, restore};
    return strcmp(uri, LV2_EXTENSION("state#interface")) ? NULL : &state;
}

EXPORTED const Descriptor *lv2_descriptor(uint32_t index) {
    static const Descriptor descriptor = {patch_uri, instantiate, connect_port, activate,
                                          run,       NULL,        cleanup,      extension_data};
    return index == 0 && processor_suits() ? &descriptor : NULL;
}
