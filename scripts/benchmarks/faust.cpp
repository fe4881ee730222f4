// Runs the Faust program in program.h, in blocks of 128. A stereo one hears the input twice, and its left side is kept.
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
    static float right[128];
    for (int done = 0; done < frames; done += 128) {
        float *inputs[] = {in + done, in + done}, *outputs[] = {out + done, right};
        program->compute(128, inputs, outputs);
    }
}
