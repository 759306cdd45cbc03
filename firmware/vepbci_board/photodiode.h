// Stamps the edges of a photodiode's comparator in an interrupt, and hides the gaps of a pulsed backlight.
#pragma once

#include "pins.h"

namespace photodiode {

const uint32_t SHORTEST_DARK = 10000;  // Microseconds.

struct Edge {
  bool light;
  uint32_t time;
};

bool lightLevel;
volatile bool lit = false;  // As last reported.
volatile bool fading = false, risen = false;
volatile uint32_t fellAt, roseAt;

bool seesLight() { return digitalRead(PHOTODIODE_PIN) == lightLevel; }

void changed() {
  const uint32_t now = micros();
  const bool light = seesLight();
  if (light && !lit) {
    lit = risen = true;
    roseAt = now;
  }
  fading = lit && !light;
  fellAt = now;
}

// 0: not at all. 1: the pin is high in light. 2: it is low in light, and pulled up.
void watch(uint8_t mode) {
  detachInterrupt(digitalPinToInterrupt(PHOTODIODE_PIN));
  pinMode(PHOTODIODE_PIN, mode == 2 ? INPUT_PULLUP : INPUT);
  delayMicroseconds(50);  // For the pull-up to charge the cable.
  lightLevel = mode != 2;
  lit = mode && seesLight();
  fading = risen = false;
  if (mode) attachInterrupt(digitalPinToInterrupt(PHOTODIODE_PIN), changed, CHANGE);
}

// Light is reported at once. Dark is reported when it has lasted, with the time at which it began.
bool next(Edge &edge) {
  noInterrupts();
  const bool rose = risen, fell = !rose && fading && micros() - fellAt >= SHORTEST_DARK;
  edge = {rose, rose ? roseAt : fellAt};
  risen = false;
  if (fell) lit = fading = false;
  interrupts();
  return rose || fell;
}

}  // namespace photodiode
