// As much of LV2's core, URID, atom and state specifications as the shim uses.

#pragma once

#include <stddef.h>
#include <stdint.h>

#define LV2_EXTENSION(name) "http://lv2plug.in/ns/ext/" name

typedef struct {
    const char *uri;
    void *data;
} Feature;

typedef struct Descriptor {
    const char *uri;
    void *(*instantiate)(const struct Descriptor *, double rate, const char *bundle, const Feature *const *);
    void (*connect_port)(void *, uint32_t port, void *data);
    void (*activate)(void *);
    void (*run)(void *, uint32_t frames);
    void (*deactivate)(void *);
    void (*cleanup)(void *);
    const void *(*extension_data)(const char *uri);
} Descriptor;

typedef struct {
    void *handle;
    uint32_t (*map)(void *handle, const char *uri);
} UridMap;

// Its body follows. What comes after that starts on a multiple of 8 bytes.
typedef struct {
    uint32_t size, type;
} Atom;

typedef struct {
    int64_t frame;
    Atom atom;
} AtomEvent;

typedef struct {
    uint32_t key, context;
    Atom atom;
} AtomProperty;

enum { ATOM_PREAMBLE = 8 };  // bytes of a sequence's or an object's body before its first item

enum { STATE_SUCCESS, STATE_UNKNOWN_ERROR };
enum { STATE_IS_PLAIN = 1, STATE_IS_PORTABLE = 2 };

typedef int (*Store)(void *handle, uint32_t key, const void *value, size_t size, uint32_t type, uint32_t flags);
typedef const void *(*Retrieve)(void *handle, uint32_t key, size_t *size, uint32_t *type, uint32_t *flags);

typedef struct {
    int (*save)(void *, Store, void *handle, uint32_t flags, const Feature *const *);
    int (*restore)(void *, Retrieve, void *handle, uint32_t flags, const Feature *const *);
} StateInterface;
