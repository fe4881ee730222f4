// One object serves all of VST 3's interfaces.

#pragma once

#include "plugin.h"
#include "vst3.h"

// MIDI's controllers arrive only as parameters, so there is a hidden one for each on each channel. Their ids come
// first.
enum { MIDI_PARAMETERS = 16 * CONTROLS };

typedef struct {  // how far a block has got through one parameter's points
    Queue *queue;
    uint32_t id;
    int parameter;  // -1 for MIDI
    int32_t next, count;
    int32_t from_frame, to_frame;
    double from, to;
} Lane;

typedef struct {
    const Component *component;
    const Processor *processor;
    const Controller *controller;
    const MidiMapping *midi_mapping;
    const Requirements *requirements;
    const Groups *groups;
    atomic_uint references;
    Plugin plugin;
    Handler *handler;
    double rate;
    uint64_t speakers[2];  // by direction
    bool is_active, has_input;
    bool is_fresh;  // Its memory has not played yet.
    atomic_bool is_letting_go;
    Lane *lanes;
} Instance;

#define INSTANCE(object, interface) ((Instance *)(void *)((char *)(object) - offsetof(Instance, interface)))

// What every interface begins with.
#define DEFINE_UNKNOWN(interface)                                                                  \
    static Result interface##_query(void *it, const Uid id, void **object) {                       \
        return instance_query(INSTANCE(it, interface), id, object);                                \
    }                                                                                              \
    static uint32_t interface##_retain(void *it) { return ++INSTANCE(it, interface)->references; } \
    static uint32_t interface##_release(void *it) { return instance_release(INSTANCE(it, interface)); }
#define UNKNOWN(interface) {interface##_query, interface##_retain, interface##_release}

Result instance_query(Instance *self, const Uid id, void **object);
uint32_t instance_release(Instance *self);
Result instance_initialize(void *, void *host);
Result instance_process(void *, Block *block);
void tell_host(Instance *self, int32_t what);
void widen(uint16_t *wide, size_t length, const char *text);

extern const Controller CONTROLLER;
extern const MidiMapping MIDI_MAPPING;
extern const Groups GROUPS;

static inline int midi_number(double position, int top) {
    return position >= 1 ? top : position > 0 ? (int)(position * top + 0.5) : 0;
}
