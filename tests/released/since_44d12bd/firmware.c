/* Firmware that runs the C model, named ecg, on the samples of its standard input. */
#include <stdio.h>

#include "ecg.h"

int main(void)
{
    void (*const reset)(ecg_t *) = ecg_reset;
    int32_t (*const step)(ecg_t *, int32_t) = ecg_step;
    ecg_t state, saved;
    long sample;
    reset(&state);
    printf("%d %d %ld %ld\n", ECG_CHANNELS, ECG_LATENCY, (long)ECG_SAMPLE_MIN, (long)ECG_SAMPLE_MAX);
    for (int n = 0; scanf("%ld", &sample) == 1; n++) {
        state.bypass = n % 7 == 0;
        state.last = n % 2 == 1 || n == 1900; /* One channel is skipped. */
#ifdef TRACKER
        state.missing = n % 100 == 50;
#endif
        saved = state;
        step(&state, 0);
        state = saved;
        printf("%ld", (long)step(&state, (int32_t)sample));
        printf(" %u %lu", state.channel, (unsigned long)state.slipped);
#ifdef TRACKER
        printf(" %lu %lu", (unsigned long)state.locked, (unsigned long)state.frequency);
        printf(" %lu", (unsigned long)state.amplitude);
#endif
        printf("\n");
    }
    return 0;
}
