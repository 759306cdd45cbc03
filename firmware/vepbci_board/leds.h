// The LED stimulator: a phase accumulator for each LED, stepped by timer 1.
// A sine wave is made of whole steps on and off (sigma-delta), so its mean light is linear on any pin.
#pragma once

#include "pins.h"

namespace leds {

const uint16_t STEPS_A_SECOND = LED_COUNT > 4 ? 2000 : 4000;  // Sixteen chirps take 0.2 ms a step.
const int32_t FASTEST = 200000000;  // Microhertz.
const int32_t MILLION = 1000000;
const int16_t STEP = MILLION / STEPS_A_SECOND;  // Microseconds.

// A whole cycle is 2^32. The speed, in those units a step, has 16 further bits so that a slow chirp stays true.
struct Wave {
  uint32_t phase, speed, stepsLeft;
  uint16_t speedFraction;
};

struct Led {
  Wave first, now;
  int32_t slope;
  uint16_t slopeFraction;
  bool loaded, playing, sine;
  uint8_t owed;  // Light, in 255ths of a step.
  uint8_t mask;
  volatile uint8_t *port;
};

Led all[LED_COUNT];
uint8_t sineTable[256];
volatile bool shining = false;
volatile int16_t excess = 0;  // Parts per million by which this board's clock is fast.
int32_t ahead;                // What that has come to and is not yet corrected, in millionths of a step.
int32_t corrected;            // Microseconds since the start.

inline void show(Led &led) {
  bool on = led.now.phase < 0x80000000UL;
  if (led.sine) {
    const uint16_t light = led.owed + sineTable[led.now.phase >> 24];
    on = light >= 255;
    led.owed = on ? light - 255 : light;
  }
  if (on && shining) *led.port |= led.mask;
  else *led.port &= ~led.mask;
}

inline void step(Led &led) {
  Wave &wave = led.now;
  wave.phase += wave.speed;
  if (!wave.stepsLeft) return;  // A fixed frequency.
  wave.speedFraction += led.slopeFraction;
  wave.speed += led.slope + (wave.speedFraction < led.slopeFraction);
  if (!--wave.stepsLeft) wave = led.first;
}

// Now and then a step is left out or added, which corrects the board's resonator.
inline void tick() {
  uint8_t steps = 1;
  ahead += excess;
  if (ahead >= MILLION / 2) steps = 0, ahead -= MILLION, corrected += STEP;
  else if (ahead < -MILLION / 2) steps = 2, ahead += MILLION, corrected -= STEP;
  for (Led &led : all) {
    if (!led.playing) continue;
    for (uint8_t count = steps; count; count--) step(led);
    show(led);
  }
}

// Dark, while the waves run on: `keep` lights them again in phase.
void blank() { shining = false; }

// The clock has `gained` microseconds since the start. Told that, the waves gather no error however long they run.
void keep(int16_t partsPerMillion, int32_t gained) {
  noInterrupts();
  ahead = constrain(gained - corrected, -250000L, 250000L) * STEPS_A_SECOND;
  excess = partsPerMillion;
  shining = true;
  interrupts();
}

void stop() {
  TIMSK1 = 0;
  for (Led &led : all) {
    led.playing = false;
    *led.port &= ~led.mask;
  }
}

// Starts the LEDs whose bits are set, from their first phase.
void start(uint16_t chosen) {
  stop();
  if (!chosen) return;
  TCNT1 = F_CPU / STEPS_A_SECOND / 2;  // Each edge then falls on the nearest step, not the next.
  TIFR1 = _BV(OCF1A);
  ahead = corrected = 0;
  shining = true;
  for (Led &led : all) {
    led.playing = led.loaded && chosen & 1;
    chosen >>= 1;
    if (!led.playing) continue;
    led.now = led.first;
    led.owed = 127;
    show(led);
  }
  TIMSK1 = _BV(OCIE1A);
}

// Times 2^48, over a million and the steps in a second, in an order that stays exact and within 64 bits.
int64_t speedOf(int32_t microhertz) {
  return microhertz * (1LL << 35) / (int64_t(STEPS_A_SECOND) * MILLION >> 10) * 8;
}

// From `first` to `last` microhertz in `milliseconds`, over and over; with 0 for those, `first` for ever.
// `phase` is in hundredths of a degree.
void load(uint8_t index, int32_t first, int32_t last, uint32_t milliseconds, uint16_t phase, bool sine) {
  const uint32_t steps = milliseconds * (STEPS_A_SECOND / 1000);
  const int64_t slope = steps ? speedOf(last - first) / steps : 0;
  const int64_t speed = speedOf(first) + slope / 2;  // That of the middle of the first step.
  Led &led = all[index];
  noInterrupts();
  led.playing = false;
  *led.port &= ~led.mask;
  interrupts();
  led.first = {uint32_t((uint64_t(phase) << 32) / 36000), uint32_t(speed >> 16), steps, uint16_t(speed)};
  led.slope = slope >> 16;
  led.slopeFraction = slope;
  led.sine = sine;
  led.loaded = true;
}

void begin() {
  for (uint8_t index = 0; index < LED_COUNT; index++) {
    digitalWrite(LED_PINS[index], LOW);
    pinMode(LED_PINS[index], OUTPUT);
    all[index].port = portOutputRegister(digitalPinToPort(LED_PINS[index]));
    all[index].mask = digitalPinToBitMask(LED_PINS[index]);
  }
  for (uint16_t index = 0; index < 256; index++) sineTable[index] = 128 + 127.5 * sin((index + 0.5) * PI / 128);
  TCCR1B = 0;
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);
  OCR1A = F_CPU / STEPS_A_SECOND - 1;
}

}  // namespace leds

// It lets other interrupts in, so that no byte is lost and no light is stamped late.
ISR(TIMER1_COMPA_vect, ISR_NOBLOCK) { leds::tick(); }
