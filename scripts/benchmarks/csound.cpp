// Runs a mono Csound orchestra whose ksmps is 128. The few functions used are declared here, to need no headers.
#include <algorithm>

extern "C" {
int csoundInitialize(int flags);
void *csoundCreate(void *host);
void csoundCreateMessageBuffer(void *, int to_output);
int csoundSetOption(void *, const char *option);
int csoundCompileOrc(void *, const char *orchestra);
void csoundSetHostImplementedAudioIO(void *, int is_on, int size);
int csoundStart(void *);
int csoundPerformKsmps(void *);
double *csoundGetSpin(void *);
double *csoundGetSpout(void *);
}

extern "C" void *create(const char *orchestra) {
    csoundInitialize(3);  // no signal handler, and no exit hook
    void *csound = csoundCreate(nullptr);
    csoundCreateMessageBuffer(csound, 0);
    csoundSetHostImplementedAudioIO(csound, 1, 0);
    csoundSetOption(csound, "-n");
    return csoundCompileOrc(csound, orchestra) || csoundStart(csound) ? nullptr : csound;
}

extern "C" void process(void *csound, float *in, float *out, int frames) {
    for (int done = 0; done < frames; done += 128) {
        std::copy_n(in + done, 128, csoundGetSpin(csound));
        csoundPerformKsmps(csound);
        std::copy_n(csoundGetSpout(csound), 128, out + done);
    }
}
