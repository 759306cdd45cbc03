// What is wired where. Pin 13 carries no signal, as the bootloader blinks it.
#pragma once

#include <Arduino.h>

const uint8_t PHOTODIODE_PIN = 2;
const uint8_t TRIGGER_PINS[] = {4, 5, 6, 7, 8, 9, 10, 11};  // The lowest bit first.
const uint8_t DRIVE_PINS[] = {A0, A1, A2, A3};

#if defined(__AVR_ATmega2560__) && F_CPU == 16000000L
const char BOARD_NAME[] = "Mega";
const uint8_t LED_PINS[] = {3, 12, A4, A5, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33};
#elif defined(__AVR_ATmega328P__) && F_CPU == 16000000L
const char BOARD_NAME[] = "Uno";
const uint8_t LED_PINS[] = {3, 12, A4, A5};
#else
#error "This sketch is for the Arduino Uno (R3 or older) and the Mega 2560. Choose one under Tools > Board."
#endif

const uint8_t LED_COUNT = sizeof LED_PINS;
const int32_t ALL_LEDS = (1L << LED_COUNT) - 1;

// Up to eight outputs that change together, so that an amplifier hardly ever samples half a byte.
class Bus {
 public:
  uint8_t value = 0;

  void begin(const uint8_t *pins, uint8_t count) {
    pinCount = count;
    for (uint8_t pin = 0; pin < count; pin++) {
      digitalWrite(pins[pin], LOW);
      pinMode(pins[pin], OUTPUT);
      volatile uint8_t *output = portOutputRegister(digitalPinToPort(pins[pin]));
      uint8_t port = 0;
      while (port < portCount && ports[port] != output) port++;
      if (port == portCount) ports[portCount++] = output;
      portOf[pin] = port;
      maskOf[pin] = digitalPinToBitMask(pins[pin]);
    }
  }

  void write(uint8_t wanted) {
    uint8_t flips[8] = {};
    uint8_t changed = wanted ^ value;
    for (uint8_t pin = 0; pin < pinCount; pin++, changed >>= 1) {
      if (changed & 1) flips[portOf[pin]] |= maskOf[pin];
    }
    noInterrupts();  // The LEDs share these ports.
    for (uint8_t port = 0; port < portCount; port++) *ports[port] ^= flips[port];
    interrupts();
    value = wanted;
  }

 private:
  volatile uint8_t *ports[8];
  uint8_t portOf[8], maskOf[8];
  uint8_t pinCount = 0, portCount = 0;
};
