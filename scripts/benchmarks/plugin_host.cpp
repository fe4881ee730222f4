// Runs an exported stereo plugin in blocks of 128, as a DAW that is playing would. Its left side is kept.
#include <dlfcn.h>

#include <cstring>

#include "lv2.h"
#include "vst3.h"

struct Host {
    const Descriptor *lv2;
    void *instance;
    const Processor **vst3;
    Context context;
    float right[128];
};

// The text is "vst3 PATH" or "lv2 PATH".
extern "C" void *create(const char *text) {
    void *library = dlopen(strchr(text, ' ') + 1, RTLD_NOW);
    auto *host = new Host{};
    if (!library) return nullptr;
    if (text[0] == 'l') {
        host->lv2 = ((const Descriptor *(*)(uint32_t))dlsym(library, "lv2_descriptor"))(0);
        host->instance = host->lv2->instantiate(host->lv2, 48000, "", nullptr);
        static float unchanged = __builtin_nanf("");
        for (uint32_t port = 7; port < 200; port++) host->lv2->connect_port(host->instance, port, &unchanged);
        host->lv2->activate(host->instance);
        return host;
    }
    auto **factory = ((const Factory **(*)())dlsym(library, "GetPluginFactory"))();
    const Uid component_id = COMPONENT_UID, processor_id = PROCESSOR_UID;
    ClassInfo info;
    const Component **component;
    Setup setup = {0, FLOAT_32, 128, 48000};
    (*factory)->class_info(factory, 0, &info);
    (*factory)->create(factory, info.id, component_id, (void **)&component);
    (*component)->unknown.query(component, processor_id, (void **)&host->vst3);
    (*host->vst3)->set_up(host->vst3, &setup);
    (*component)->set_active(component, 1);
    host->context.state = IS_PLAYING | HAS_BEAT | HAS_TEMPO;
    host->context.tempo = 120;
    return host;
}

extern "C" void process(Host *host, float *in, float *out, int frames) {
    for (int done = 0; done < frames; done += 128) {
        float *buffers[] = {in + done, in + done, out + done, host->right};
        if (host->lv2) {
            for (uint32_t port = 0; port < 4; port++) host->lv2->connect_port(host->instance, port, buffers[port]);
            host->lv2->run(host->instance, 128);
            continue;
        }
        Bus inputs = {2, 0, buffers}, outputs = {2, 0, buffers + 2};
        Block block = {0, FLOAT_32, 128, 1, 1, &inputs, &outputs, nullptr, nullptr, nullptr, nullptr, &host->context};
        (*host->vst3)->process(host->vst3, &block);
        host->context.beat += 128 * 2 / 48000.0;
    }
}
