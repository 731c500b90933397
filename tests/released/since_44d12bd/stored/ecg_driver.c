/* A driver for ecg, from humless 0.1.0 (BSD-2-Clause). */
#include "ecg_driver.h"

/* Define both where the registers are not plain memory, or need barriers. */
#ifndef ECG_HW_READ32
#define ECG_HW_READ32(address) (*(volatile uint32_t *)(address))
#define ECG_HW_WRITE32(address, value) (*(volatile uint32_t *)(address) = (value))
#endif

#define GET(name) ECG_HW_READ32(base + ECG_HW_##name##_OFFSET)
#define PUT(name, value) ECG_HW_WRITE32(base + ECG_HW_##name##_OFFSET, (value))

static uint32_t to_register(int32_t value)
{
    if (value < ECG_HW_SAMPLE_MIN) value = ECG_HW_SAMPLE_MIN;
    if (value > ECG_HW_SAMPLE_MAX) value = ECG_HW_SAMPLE_MAX;
    return (uint32_t)value;
}

/* C leaves a plain cast of a negative word to the compiler. */
static int32_t from_register(uint32_t word)
{
    return word >> 31 ? -(int32_t)~word - 1 : (int32_t)word;
}

bool ecg_hw_init(uintptr_t base)
{
    if (GET(ID) != ECG_HW_ID_VALUE) return false;
    if (GET(SIGNATURE) != ECG_HW_SIGNATURE_VALUE) return false;
    ecg_hw_reset(base);
    return true;
}

void ecg_hw_reset(uintptr_t base)
{
    PUT(RESET, ECG_HW_RESET_MASK);
}

void ecg_hw_set_bypass(uintptr_t base, bool bypass)
{
    PUT(CONTROL, bypass ? ECG_HW_CONTROL_BYPASS_MASK : 0u);
}

void ecg_hw_set_interrupts(uintptr_t base, uint32_t mask)
{
    PUT(IRQ_ENABLE, mask);
}

bool ecg_hw_write(
    uintptr_t base, const ecg_hw_input_t frame[ECG_HW_CHANNELS])
{
    if (!(GET(STATUS) & ECG_HW_STATUS_IN_READY_MASK)) return false;
    for (int channel = 0; channel < ECG_HW_CHANNELS; channel++) {
        PUT(DATA_IN, to_register(frame[channel].sample));
    }
    return true;
}

bool ecg_hw_read(
    uintptr_t base, ecg_hw_output_t frame[ECG_HW_CHANNELS])
{
    if (!(GET(STATUS) & ECG_HW_STATUS_OUT_READY_MASK)) return false;
    for (int channel = 0; channel < ECG_HW_CHANNELS; channel++) {
        frame[channel].sample = from_register(GET(DATA_OUT));
    }
    return true;
}

uint32_t ecg_hw_take_errors(uintptr_t base)
{
    uint32_t errors = GET(STATUS);
    errors &= ECG_HW_STATUS_OVERRUN_MASK | ECG_HW_STATUS_UNDERRUN_MASK;
    PUT(STATUS, errors);
    return errors;
}
