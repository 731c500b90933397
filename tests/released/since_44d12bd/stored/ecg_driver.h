/* A driver for ecg, from humless 0.1.0 (BSD-2-Clause).
 *
 * `base` is the peripheral's address. A frame is one sample of each channel. No function waits,
 * and the driver keeps no state. One context may write frames while another reads them.
 */
#ifndef ECG_HW_DRIVER_H
#define ECG_HW_DRIVER_H

#include <stdbool.h>
#include <stdint.h>

#include "ecg_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Values beyond ECG_HW_SAMPLE_MIN and _MAX are clipped. */
typedef struct {
    int32_t sample;
} ecg_hw_input_t;

typedef struct {
    int32_t sample;
} ecg_hw_output_t;

/* Resets the peripheral. Returns false, having written nothing, if the hardware at `base` is not
 * the core, with the settings, that this driver was made for. */
bool ecg_hw_init(uintptr_t base);

/* Empties the FIFOs, makes the core forget the hum, and turns bypass and interrupts off. */
void ecg_hw_reset(uintptr_t base);

/* Applies to the frames that are written from now on. */
void ecg_hw_set_bypass(uintptr_t base, bool bypass);

/* Enables the ECG_HW_IRQ_ENABLE_*_MASK bits in `mask`, and no others. */
void ecg_hw_set_interrupts(uintptr_t base, uint32_t mask);

/* Queues a frame. Returns false, having written nothing, if there is no room for it. */
bool ecg_hw_write(
    uintptr_t base, const ecg_hw_input_t frame[ECG_HW_CHANNELS]);

/* Takes a frame. Returns false, having taken nothing, if no whole frame is ready. */
bool ecg_hw_read(
    uintptr_t base, ecg_hw_output_t frame[ECG_HW_CHANNELS]);

/* Returns those of ECG_HW_STATUS_OVERRUN_MASK and _UNDERRUN_MASK that are set,
 * and clears them. Only transfers that go round this driver can set them. */
uint32_t ecg_hw_take_errors(uintptr_t base);

#ifdef __cplusplus
}
#endif

#endif
