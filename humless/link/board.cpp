// A board around a Verilated top level: its clock, a serial port, and an ADC.
// The port is standard input and output.
// simulated.py defines CLOCK_HZ, DIVISOR, BUTTON_IDLE and, for a live top level, the ADC's facts.
// The ADCs here only answer. Those in cocotb_tests/ also enforce the timing and the set-up.
#include <unistd.h>
#ifdef _WIN32
#include <fcntl.h>
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <poll.h>
#endif
#ifdef __linux__
#include <asm/termbits.h>
#include <sys/ioctl.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <string>
#include <thread>
#include <vector>

#include "Vdesign.h"

// What is wrong around the board: `Wiring` in simulated.py. `off` has the status word's bits.
static struct {
    int heeds_baud, no_adc, swapped[2], off, identity;
} wiring;

// The host's end of the UART.
struct Serial {
    std::deque<uint8_t> to_board;
    std::string to_host;
    unsigned sending = 0, send_timer = 0, received = 0, receive_timer = 0, divisor = DIVISOR;

    void follow_host() {
#ifdef __linux__
        termios2 port;
        if (wiring.heeds_baud && !ioctl(STDIN_FILENO, TCGETS2, &port) && port.c_ospeed)
            divisor = (CLOCK_HZ + port.c_ospeed / 2) / port.c_ospeed;
#endif
    }

    void step(Vdesign &pins) {
        if (++send_timer >= divisor) {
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
            if (!pins.uart_tx) receive_timer = divisor * 3 / 2;
        } else if (!--receive_timer) {
            received = received >> 1 | pins.uart_tx << 9;
            if (received & 1)
                to_host += char(received >> 1);
            else
                receive_timer = divisor;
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

#if ADS129X
struct Adc {
    enum Pin { CS = 1, DIN = 2, DOUT = 3, SCLK = 4, DRDY = 7, RESET = 8, START = 9 };
    static constexpr bool SMALL = CHANNELS == 2;

    uint8_t registers[32] = {}, byte = 0;
    std::deque<bool> answer;
    std::vector<uint8_t> command;
    bool sclk = false, started = false, dout = false, drdy = true;
    unsigned bits = 0, timer = 0, conversions = 0;

    // The Pmod pin that one of the chip's own is wired to.
    static int wired(Pin pin) {
        auto [a, b] = wiring.swapped;
        return pin == a ? b : pin == b ? a : pin;
    }

    void offer(uint32_t word, int width) {
        while (width--) answer.push_back(word >> width & 1);
    }

    void obey() {
        unsigned opcode = command[0] & 0xE0, address = command[0] & 0x1F;
        if (opcode == 0x20) {  // RREG
            if (command.size() < 2) return;
            for (unsigned i = 0; i <= command[1]; i++)
                offer(address + i ? registers[(address + i) % 32] : wiring.identity, 8);
        } else if (opcode == 0x40) {  // WREG
            if (command.size() < 3 || command.size() < command[1] + 3) return;
            for (unsigned i = 0; i <= command[1]; i++) registers[(address + i) % 32] = command[2 + i];
        }
        started |= command[0] == 0x08;
        command.clear();
    }

    // The status word's bits for the electrodes that are off, if they are being sensed.
    uint32_t sensed_off() const {
        if (SMALL) return registers[0x02] & 0x40 ? wiring.off & registers[0x07] << 15 : 0;
        uint32_t sensed = registers[0x0F] << 12 | registers[0x10] << 4;
        return registers[0x17] & 0x02 ? wiring.off & sensed : 0;
    }

    uint32_t input(int channel, uint32_t sample) const {
        static constexpr int GAINS[] = {6, 1, 2, 3, 4, 8, 12, 0};
        uint8_t setting = registers[(SMALL ? 0x04 : 0x05) + channel];
        if ((setting & 0x0F) == 0x05) {
            if (SMALL ? (registers[0x02] & 0x03) != 0x03 : registers[0x02] != 0x10) return 0;
            int peak = GAINS[setting >> 4 & 7] * 0x7FFFFF / 2400;
            return uint64_t(conversions) * SAMPLE_CYCLES * 2 / CLOCK_HZ % 2 ? peak : -peak;
        }
        uint32_t inputs = SMALL ? 3 << (15 + 2 * channel) : 0x1010 << channel;
        bool needs_wilson = !SMALL && channel != 1 && channel != 2;
        bool has_wilson = registers[0x18] & 0x08 && registers[0x19] >> 6 == 3;
        return wiring.off & inputs || (needs_wilson && !has_wilson) ? 0x7FFFFF : sample;
    }

    void convert() {
        timer = drdy = 0;
        answer.clear();
        if (!started) return;  // Only a reader's probe raises the START pin.
        uint32_t first = next_sample();
        offer(first == CORRUPT ? 0 : 0xC00000 | sensed_off(), 24);
        for (int channel = 0; channel < CHANNELS; channel++)
            offer(input(channel, channel ? next_sample() : first), 24);
        conversions++;
    }

    void step(Vdesign &pins) {
        // A wire that nothing drives is pulled up.
        bool wires[10] = {};
        wires[DOUT] = wires[DRDY] = true;
        wires[CS] = pins.pmod1, wires[DIN] = pins.pmod2, wires[SCLK] = pins.pmod4;
        wires[RESET] = pins.pmod8, wires[START] = pins.pmod9;
        if (!wiring.no_adc) {
            bool awake = wires[wired(RESET)], selected = awake && !wires[wired(CS)];
            bool clock = wires[wired(SCLK)];
            if (!awake) started = false, drdy = true;
            else if ((started || wires[wired(START)]) && ++timer == SAMPLE_CYCLES) convert();
            if (!selected) {
                bits = 0, command.clear();
            } else if (clock && !sclk) {
                dout = !answer.empty() && answer.front();
                if (!answer.empty()) answer.pop_front();
            } else if (!clock && sclk) {
                drdy = true;
                byte = byte << 1 | wires[wired(DIN)];
                if (++bits % 8 == 0) command.push_back(byte), obey();
            }
            sclk = clock;
            wires[wired(DOUT)] = dout || !selected, wires[wired(DRDY)] = drdy;
        }
        pins.pmod3 = wires[DOUT], pins.pmod7 = wires[DRDY];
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
        cs_n = pins.pmod1, sclk = pins.pmod4, pins.pmod2 = frame >> 15 | wiring.no_adc;
    }
};
#else
struct Adc {
    void step(Vdesign &) {}
};
#endif

// Whether a read from the host would return at once.
static bool host_has_sent() {
#ifdef _WIN32
    DWORD count = 0;
    return !PeekNamedPipe(GetStdHandle(STD_INPUT_HANDLE), nullptr, 0, nullptr, &count, nullptr) || count;
#else
    pollfd port = {STDIN_FILENO, POLLIN};
    return poll(&port, 1, 0) > 0;
#endif
}

int main(int argc, char **argv) {
    using namespace std::chrono;
#ifdef _WIN32
    _setmode(STDIN_FILENO, _O_BINARY), _setmode(STDOUT_FILENO, _O_BINARY);
#endif
    auto number = [&](int place) { return atoi(argv[place]); };
    if (argc < 7 || (argc > 7 && !(samples = fopen(argv[7], "rb")))) return 1;
    wiring = {number(1), number(2), {number(3), number(4)}, number(5), number(6)};
    VerilatedContext context;
    context.threads(1);
    Vdesign pins(&context);
    Serial serial;
    Adc adc;
    pins.uart_rx = 1;
    pins.button = BUTTON_IDLE;

    // Time passes a millisecond at a time, no faster than on the wall, and only once it matters.
    auto end = steady_clock::now();
    for (int quiet_ms = 20;; quiet_ms++) {
        // It makes up for a late waking, since a sleep on Windows can last 16 ms.
        end = std::max(end, steady_clock::now() - milliseconds(20)) + milliseconds(1);
        if (serial.to_board.size() < 4096 && (quiet_ms >= 20 || host_has_sent())) {
            uint8_t bytes[4096];
            ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
            if (count <= 0) return 0;  // The host has gone.
            serial.to_board.insert(serial.to_board.end(), bytes, bytes + count);
        }
        serial.follow_host();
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
            ssize_t count = write(STDOUT_FILENO, serial.to_host.data(), serial.to_host.size());
            if (count < 0) return 0;
            serial.to_host.erase(0, count);
            quiet_ms = 0;
        }
        std::this_thread::sleep_until(end);
    }
}
