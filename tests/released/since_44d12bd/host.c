/* Firmware that uses every function of the driver, named ecg. Its bus is the standard streams. */
#include <stdint.h>
#include <stdio.h>

#define BASE 0x4000u
#define FRAMES 20

static uint32_t bus(const char *verb, uintptr_t address, uint32_t value)
{
    unsigned long reply = 0;
    printf("%s %lu %lu\n", verb, (unsigned long)(address - BASE), (unsigned long)value);
    fflush(stdout);
    return scanf("%lu", &reply) == 1 ? (uint32_t)reply : 0;
}

#define ECG_HW_READ32(address) bus("read", address, 0)
#define ECG_HW_WRITE32(address, value) bus("write", address, value)
#include "ecg_driver.c"

static void show(uint32_t value)
{
    bus("show", BASE, value);
}

int main(void)
{
    ecg_hw_input_t raw[ECG_HW_CHANNELS];
    ecg_hw_output_t clean[ECG_HW_CHANNELS];
    show(ecg_hw_init(BASE));
    show(ecg_hw_read(BASE, clean));
    ecg_hw_set_interrupts(BASE, ECG_HW_IRQ_ENABLE_OUT_READY_MASK);
    for (int frame = 0; frame < FRAMES; frame++) {
        ecg_hw_set_bypass(BASE, frame % 5 == 4);
        raw[0].sample = 1000 * (frame % 10);
        raw[1].sample = frame == 9 ? 2 * ECG_HW_SAMPLE_MIN : -300 * (frame % 3);
        show(ecg_hw_write(BASE, raw));
        bus("await-irq", BASE, 0);
        show(ecg_hw_read(BASE, clean));
        show((uint32_t)clean[0].sample);
        show((uint32_t)clean[1].sample);
    }
    ECG_HW_READ32(BASE + ECG_HW_DATA_OUT_OFFSET);
    show(ecg_hw_take_errors(BASE));
    show(ecg_hw_take_errors(BASE));
    ecg_hw_write(BASE, raw);
    ecg_hw_reset(BASE);
    show(ECG_HW_READ32(BASE + ECG_HW_CONFIG_OFFSET));
    show(ECG_HW_READ32(BASE + ECG_HW_STATUS_OFFSET));
    show(ECG_HW_READ32(BASE + ECG_HW_LEVEL_OFFSET));
    return 0;
}
