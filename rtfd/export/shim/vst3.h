// As much of VST 3 as the shim uses. An object is a pointer to a pointer to a table of functions, as in COM.

#pragma once

#include <stdint.h>

typedef int32_t Result;
typedef uint8_t Uid[16];
typedef uint16_t Text[128];  // UTF-16

#define BIG_ENDIAN_32(n) (uint8_t)((n) >> 24), (uint8_t)((n) >> 16), (uint8_t)((n) >> 8), (uint8_t)(n)
#ifdef _WIN32  // It has COM's order of bytes, and COM's errors.
#define UID(a, b, c, d)                                                                                           \
    {(uint8_t)(a),         (uint8_t)((a) >> 8), (uint8_t)((a) >> 16), (uint8_t)((a) >> 24), (uint8_t)((b) >> 16), \
     (uint8_t)((b) >> 24), (uint8_t)(b),        (uint8_t)((b) >> 8),  BIG_ENDIAN_32(c),     BIG_ENDIAN_32(d)}
enum { OK, NO, NO_INTERFACE = (Result)0x80004002, INVALID = (Result)0x80070057, UNIMPLEMENTED = (Result)0x80004001 };
#else
#define UID(a, b, c, d) {BIG_ENDIAN_32(a), BIG_ENDIAN_32(b), BIG_ENDIAN_32(c), BIG_ENDIAN_32(d)}
enum { NO_INTERFACE = -1, OK, NO, INVALID, UNIMPLEMENTED };
#endif

#define UNKNOWN_UID UID(0x00000000u, 0x00000000u, 0xC0000000u, 0x00000046u)
#define PLUGIN_BASE_UID UID(0x22888DDBu, 0x156E45AEu, 0x8358B348u, 0x08190625u)
#define FACTORY_UID UID(0x7A4D811Cu, 0x52114A1Fu, 0xAED9D2EEu, 0x0B43BF9Fu)
#define FACTORY_2_UID UID(0x0007B650u, 0xF24B4C0Bu, 0xA464EDB9u, 0xF00B2ABBu)
#define FACTORY_3_UID UID(0x4555A2ABu, 0xC1234E57u, 0x9B122910u, 0x36878931u)
#define COMPONENT_UID UID(0xE831FF31u, 0xF2D54301u, 0x928EBBEEu, 0x25697802u)
#define PROCESSOR_UID UID(0x42043F99u, 0xB7DA453Cu, 0xA569E79Du, 0x9AAEC33Du)
#define CONTROLLER_UID UID(0xDCD7BBE3u, 0x7742448Du, 0xA874AACCu, 0x979C759Eu)
#define MIDI_MAPPING_UID UID(0xDF0FF9F7u, 0x49B74669u, 0xB63AB732u, 0x7ADBF5E5u)
#define REQUIREMENTS_UID UID(0x2A654303u, 0xEF764E3Du, 0x95B5FE83u, 0x730EF6D0u)
#define UNIT_INFO_UID UID(0x3D4BD6B5u, 0x913A4FD2u, 0xA886E768u, 0xA5EB92C1u)

typedef struct {
    Result (*query)(void *, const Uid, void **object);
    uint32_t (*retain)(void *);
    uint32_t (*release)(void *);
} Unknown;

// The host's objects

typedef const struct {
    Unknown unknown;
    Result (*read)(void *, void *bytes, int32_t size, int32_t *done);
    Result (*write)(void *, void *bytes, int32_t size, int32_t *done);
} *Stream;

typedef const struct {
    Unknown unknown;
    Result (*begin_edit)(void *, uint32_t id);
    Result (*perform_edit)(void *, uint32_t id, double position);
    Result (*end_edit)(void *, uint32_t id);
    Result (*restart)(void *, int32_t what);
} *Handler;

enum { VALUES_CHANGED = 1 << 2 };

typedef const struct {
    Unknown unknown;
    uint32_t (*id)(void *);
    int32_t (*count)(void *);
    Result (*point)(void *, int32_t index, int32_t *frame, double *position);
    Result (*add)(void *, int32_t frame, double position, int32_t *index);
} *Queue;

typedef const struct {
    Unknown unknown;
    int32_t (*count)(void *);
    Queue *(*queue)(void *, int32_t index);
    Queue *(*add)(void *, const uint32_t *id, int32_t *index);
} *Changes;

enum { NOTE_ON_EVENT, NOTE_OFF_EVENT, DATA_EVENT, KEY_PRESSURE_EVENT };

typedef struct {
    int32_t bus, frame;
    double beat;
    uint16_t flags, type;
    union {
        struct {
            int16_t channel, key;
            float tuning, velocity;
        } on;
        struct {
            int16_t channel, key;
            float value;
        } off, pressure;
        struct {
            uint32_t size, type;
            const uint8_t *bytes;
        } data;
        uint64_t largest[3];
    };
} Event;

typedef const struct {
    Unknown unknown;
    int32_t (*count)(void *);
    Result (*event)(void *, int32_t index, Event *);
} *Events;

enum { IS_PLAYING = 1 << 1, HAS_BEAT = 1 << 9, HAS_TEMPO = 1 << 10 };
enum { NEEDS_BEAT = 1 << 2, NEEDS_TEMPO = 1 << 6, NEEDS_TRANSPORT = 1 << 10 };

typedef struct {  // its beginning
    uint32_t state;
    double rate;
    int64_t frame, system_time, continuous_frame;
    double beat, bar_beat, cycle_start, cycle_end, tempo;
} Context;

typedef struct {
    int32_t channels;
    uint64_t silent;
    float **samples;
} Bus;

typedef struct {
    int32_t mode, sample_type, frames, input_count, output_count;
    Bus *inputs, *outputs;
    Changes *changes, *changes_out;
    Events *events, *events_out;
    Context *context;
} Block;

typedef struct {
    int32_t mode, sample_type, most_frames;
    double rate;
} Setup;

// The plugin's objects

enum { AUDIO, EVENT, INPUT = 0, OUTPUT, FLOAT_32 = 0, MONO_SPEAKER = 1 << 19 };

typedef struct {
    int32_t medium, direction, channels;
    Text name;
    int32_t is_auxiliary;
    uint32_t is_active;
} BusInfo;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *, void *host);
    Result (*terminate)(void *);
    Result (*controller_class)(void *, Uid);
    Result (*set_mode)(void *, int32_t mode);
    int32_t (*bus_count)(void *, int32_t medium, int32_t direction);
    Result (*bus_info)(void *, int32_t medium, int32_t direction, int32_t index, BusInfo *);
    Result (*routing)(void *, void *from, void *to);
    Result (*activate_bus)(void *, int32_t medium, int32_t direction, int32_t index, uint8_t is_on);
    Result (*set_active)(void *, uint8_t is_on);
    Result (*set_state)(void *, Stream *);
    Result (*get_state)(void *, Stream *);
} Component;

typedef struct {
    Unknown unknown;
    Result (*set_speakers)(void *, uint64_t *inputs, int32_t input_count, uint64_t *outputs, int32_t output_count);
    Result (*get_speakers)(void *, int32_t direction, int32_t index, uint64_t *speakers);
    Result (*takes_samples)(void *, int32_t type);
    uint32_t (*latency)(void *);
    Result (*set_up)(void *, Setup *);
    Result (*set_processing)(void *, uint8_t is_on);
    Result (*process)(void *, Block *);
    uint32_t (*tail)(void *);
} Processor;

enum { CAN_AUTOMATE = 1, IS_LIST = 1 << 3, IS_HIDDEN = 1 << 4, IS_PROGRAM = 1 << 15, IS_BYPASS = 1 << 16 };

typedef struct {
    uint32_t id;
    Text title, short_title, unit;
    int32_t last_step;  // 0 if it is continuous
    double initial;
    int32_t group, flags;
} ParameterInfo;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *, void *host);
    Result (*terminate)(void *);
    Result (*set_component_state)(void *, Stream *);
    Result (*set_state)(void *, Stream *);
    Result (*get_state)(void *, Stream *);
    int32_t (*count)(void *);
    Result (*info)(void *, int32_t index, ParameterInfo *);
    Result (*to_text)(void *, uint32_t id, double position, Text);
    Result (*from_text)(void *, uint32_t id, const uint16_t *text, double *position);
    double (*to_value)(void *, uint32_t id, double position);
    double (*to_position)(void *, uint32_t id, double value);
    double (*get)(void *, uint32_t id);
    Result (*set)(void *, uint32_t id, double position);
    Result (*set_handler)(void *, Handler *);
    void *(*create_view)(void *, const char *name);
} Controller;

enum { PRESSURE_CONTROL = 128, BEND_CONTROL, PROGRAM_CONTROL, CONTROLS };  // after the 128 of MIDI

typedef struct {
    Unknown unknown;
    Result (*assignment)(void *, int32_t bus, int16_t channel, int16_t control, uint32_t *id);
} MidiMapping;

typedef struct {
    Unknown unknown;
    uint32_t (*needs)(void *);
} Requirements;

typedef struct {
    int32_t id, parent;
    Text name;
    int32_t program_list;
} GroupInfo;

typedef struct {
    int32_t id;
    Text name;
    int32_t count;
} ProgramListInfo;

typedef struct {  // IUnitInfo. Its units are groups of parameters.
    Unknown unknown;
    int32_t (*count)(void *);
    Result (*info)(void *, int32_t index, GroupInfo *);
    int32_t (*list_count)(void *);
    Result (*list_info)(void *, int32_t index, ProgramListInfo *);
    Result (*program_name)(void *, int32_t list, int32_t index, Text);
    Result (*program_info)(void *, int32_t list, int32_t index, const char *attribute, Text);
    Result (*has_key_names)(void *, int32_t list, int32_t index);
    Result (*key_name)(void *, int32_t list, int32_t index, int16_t key, Text);
    int32_t (*selected)(void *);
    Result (*select)(void *, int32_t id);
    Result (*of_bus)(void *, int32_t medium, int32_t direction, int32_t bus, int32_t channel, int32_t *id);
    Result (*set_program_data)(void *, int32_t list, int32_t index, Stream *);
} Groups;

enum { IS_UNICODE = 1 << 4 };

typedef struct {
    char vendor[64], url[256], email[128];
    int32_t flags;
} FactoryInfo;

typedef struct {
    Uid id;
    int32_t most_instances;
    char category[32], name[64];
} ClassInfo;

typedef struct {
    ClassInfo first;
    uint32_t flags;
    char subcategories[128], vendor[64], version[64], sdk_version[64];
} ClassInfo2;

typedef struct {
    Uid id;
    int32_t most_instances;
    char category[32];
    uint16_t name[64];
    uint32_t flags;
    char subcategories[128];
    uint16_t vendor[64], version[64], sdk_version[64];
} WideClassInfo;

typedef struct {
    Unknown unknown;
    Result (*info)(void *, FactoryInfo *);
    int32_t (*count)(void *);
    Result (*class_info)(void *, int32_t index, ClassInfo *);
    Result (*create)(void *, const Uid class_id, const Uid interface_id, void **object);
    Result (*class_info_2)(void *, int32_t index, ClassInfo2 *);
    Result (*wide_class_info)(void *, int32_t index, WideClassInfo *);
    Result (*set_host)(void *, void *host);
} Factory;
