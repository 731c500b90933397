// A board around a Verilated top level: its clock, a serial port on standard input, and an ADC.
// simulated.py defines CLOCK_HZ, DIVISOR, BUTTON_IDLE and, for a live top level, the ADC's facts.
// The ADCs here only answer. Those in cocotb_tests/chips.py also enforce the timing.
#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <deque>
#include <string>
#include <thread>
#include <vector>

#include "Vdesign.h"

// The host's end of the UART.
struct Serial {
    std::deque<uint8_t> to_board;
    std::string to_host;
    unsigned sending = 0, send_timer = 0, received = 0, receive_timer = 0;

    void step(Vdesign &pins) {
        if (++send_timer == DIVISOR) {
            send_timer = 0;
            if (!sending && !to_board.empty()) {
                sending = 1 << 9 | to_board.front() << 1;
                to_board.pop_front();
            }
            pins.uart_rx = !sending || sending & 1;
            sending >>= 1;
        }
        if (!receive_timer) {
            received = 1 << 9;
            if (!pins.uart_tx) receive_timer = DIVISOR * 3 / 2;
        } else if (!--receive_timer) {
            received = received >> 1 | pins.uart_tx << 9;
            if (received & 1)
                to_host += char(received >> 1);
            else
                receive_timer = DIVISOR;
        }
    }
};

// The ADC's samples: a file of 32-bit integers, over and over.
// A conversion whose first sample is CORRUPT gets the wrong fixed bits.
static FILE *samples;

static uint32_t next_sample() {
    uint32_t sample = 0;
    if (!fread(&sample, sizeof sample, 1, samples)) {
        rewind(samples);
        fread(&sample, sizeof sample, 1, samples);
    }
    return sample;
}

#if defined(ADS129X_ID)
struct Adc {
    uint8_t registers[32] = {ADS129X_ID}, byte = 0;
    std::deque<bool> answer;
    std::vector<uint8_t> command;
    bool sclk = false, started = false;
    unsigned bits = 0, timer = 0;

    void offer(uint32_t word, int width) {
        while (width--) answer.push_back(word >> width & 1);
    }

    void obey() {
        unsigned opcode = command[0] & 0xE0, address = command[0] & 0x1F;
        if (opcode == 0x20) {  // RREG
            if (command.size() < 2) return;
            for (unsigned i = 0; i <= command[1]; i++) offer(registers[(address + i) % 32], 8);
        } else if (opcode == 0x40) {  // WREG
            if (command.size() < 3 || command.size() < command[1] + 3) return;
            for (unsigned i = 0; i <= command[1]; i++) registers[(address + i) % 32] = command[2 + i];
        }
        started |= command[0] == 0x08;
        command.clear();
    }

    void step(Vdesign &pins) {
        if (!started) pins.pmod7 = 1;
        if (started && ++timer == SAMPLE_CYCLES) {
            timer = pins.pmod7 = 0;
            answer.clear();
            uint32_t first = next_sample();
            offer(first == CORRUPT ? 0 : 0xC00000, 24);
            offer(first, 24);
            for (int channel = 1; channel < CHANNELS; channel++) offer(next_sample(), 24);
        }
        if (pins.pmod4 && !sclk && !answer.empty()) {
            pins.pmod3 = answer.front();
            answer.pop_front();
        } else if (!pins.pmod4 && sclk) {
            pins.pmod7 = 1;
            byte = byte << 1 | pins.pmod2;
            if (++bits % 8 == 0) command.push_back(byte), obey();
        }
        sclk = pins.pmod4;
    }
};
#elif defined(SAMPLE_CYCLES)
struct Adc {  // AD7476A
    bool cs_n = true, sclk = true;
    uint16_t frame = 0;

    void step(Vdesign &pins) {
        if (cs_n && !pins.pmod1) {
            uint32_t sample = next_sample();
            frame = sample == CORRUPT ? 0xFFFF : (sample + 2048) % 4096;
        }
        if (sclk && !pins.pmod4) frame <<= 1;
        cs_n = pins.pmod1, sclk = pins.pmod4, pins.pmod2 = frame >> 15;
    }
};
#else
struct Adc {
    void step(Vdesign &) {}
};
#endif

int main(int argc, char **argv) {
    if (argc > 1 && !(samples = fopen(argv[1], "rb"))) return 1;
    VerilatedContext context;
    context.threads(1);
    Vdesign pins(&context);
    Serial serial;
    Adc adc;
    pins.uart_rx = 1;
    pins.button = BUTTON_IDLE;

    // Time passes a millisecond at a time, no faster than on the wall, and only once it matters.
    for (int quiet_ms = 20;; quiet_ms++) {
        auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
        pollfd port = {STDIN_FILENO, POLLIN};
        if (serial.to_board.size() < 4096 && poll(&port, 1, quiet_ms < 20 ? 0 : -1) > 0) {
            uint8_t bytes[4096];
            ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
            if (count <= 0) return 0;  // The host has gone.
            serial.to_board.insert(serial.to_board.end(), bytes, bytes + count);
        }
        if (samples || !serial.to_board.empty()) quiet_ms = 0;
        for (int cycle = 0; cycle < CLOCK_HZ / 1000; cycle++) {
            pins.clk = 0, pins.eval();
            pins.clk = 1, pins.eval();
            // The pins mean nothing until the power-on reset has ended.
            if (static int age = 0; age < CLOCK_HZ / 10000)
                age++;
            else
                serial.step(pins), adc.step(pins);
        }
        if (!serial.to_host.empty()) {
            ssize_t count = write(STDIN_FILENO, serial.to_host.data(), serial.to_host.size());
            if (count < 0) return 0;
            serial.to_host.erase(0, count);
            quiet_ms = 0;
        }
        std::this_thread::sleep_until(end);
    }
}
