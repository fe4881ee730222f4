// Runs the mono Faust program in program.h, in blocks of 128.
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

#include "program.h"

extern "C" void *create(const char *) {
    auto *program = new mydsp;
    program->init(48000);
    return program;
}

extern "C" void process(mydsp *program, float *in, float *out, int frames) {
    for (int done = 0; done < frames; done += 128) {
        float *inputs[] = {in + done}, *outputs[] = {out + done};
        program->compute(128, inputs, outputs);
    }
}
