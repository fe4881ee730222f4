// What an export says of its patch. rtfd/export/source.py writes the definition.

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MOST_CHANNELS 64

// A name from an object file, which may have dots in it.
#define QUOTE(text) #text
#define QUOTED(text) QUOTE(text)
#define SYMBOL(name) QUOTED(__USER_LABEL_PREFIX__) name

typedef enum { QUANTITY, STEPPED, ACTION, PRESET, FOLLOWING } Role;  // as in entries.py

typedef struct {  // as in taper.py
    int64_t curve, is_whole;
    double low, knob_low, knob_high, high;
} Taper;

typedef struct {
    const char *text;
    uint32_t key;  // what saved state calls it
} Label;

// Its value is a number in its unit, or else the index of a label.
typedef struct {
    uint32_t id;
    const char *title, *unit;
    Role role;
    int group;    // its node's, from 1, or 0
    int partner;  // the parameter that shares its slot, or -1
    double initial;
    double size;  // of its unit, in the base unit that saved state has
    double most;  // where its delay line ends
    Taper taper;
    int steps;  // how many of the labels a host's control can reach
    int label_count;
    const Label *labels;
} Parameter;

typedef struct {
    int preset, parameter;
    double value;
} Setting;

typedef struct {  // see order.py
    int count;
    const int *parameters;  // -1 for one that has gone
} Order;

typedef struct {  // see image.py
    int rate, inputs, outputs;
    uint64_t size, pieces, piece_count, words, word_count;
} Image;

typedef struct {
    const char *name, *version;
    uint32_t id[4];
    bool is_instrument;
    double tail;         // seconds, or -1 for one without end
    int bypass, preset;  // their parameters; -1 for no presets
    int parameter_count, group_count, setting_count, image_count;
    Order vst3, lv2;
    const Parameter *parameters;
    const char *const *groups;
    const Setting *settings;
    const Image *images;  // The first has the usual channels.
    const unsigned char *data;
    void (*const *entries)(void);
} Patch;

extern const Patch patch;
extern const char patch_uri[];
