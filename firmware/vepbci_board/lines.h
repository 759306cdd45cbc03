// Lines such as "D 1*4F2A": a word, whole numbers, and a CRC-16 (XMODEM, but from 0xFFFF) of all before the star.
#pragma once

#include <Arduino.h>
#include <util/crc16.h>

const uint8_t MOST_NUMBERS = 6;
const uint8_t CHECK_LENGTH = 5;

// Writes the star and the four digits that belong after `text`.
inline void writeCheck(const char *text, uint8_t length, char *check) {
  uint16_t crc = 0xFFFF;
  for (uint8_t index = 0; index < length; index++) crc = _crc_xmodem_update(crc, text[index]);
  check[0] = '*';
  for (uint8_t digit = 4; digit > 0; digit--, crc >>= 4) check[digit] = "0123456789ABCDEF"[crc & 15];
}

struct Command {
  char letter;
  uint8_t count;
  int32_t numbers[MOST_NUMBERS];

  bool is(char wanted, uint8_t length) const { return letter == wanted && count == length; }

  bool within(uint8_t index, int32_t least, int32_t most) const {
    return index < count && numbers[index] >= least && numbers[index] <= most;
  }
};

class LineReader {
 public:
  uint16_t rejected = 0;

  // Returns true, with `command` filled in, when `sign` ends a sound line.
  bool take(char sign, Command &command) {
    if (sign != '\n' && sign != '\r') {
      if (length < sizeof text) text[length++] = sign;
      return false;
    }
    if (!length) return false;
    const bool sound = length < sizeof text && checks() && parse(command);
    if (!sound) rejected++;
    length = 0;
    return sound;
  }

 private:
  char text[56];
  uint8_t length = 0;

  bool checks() const {
    char check[CHECK_LENGTH];
    if (length <= CHECK_LENGTH) return false;
    writeCheck(text, length - CHECK_LENGTH, check);
    return !memcmp(check, text + length - CHECK_LENGTH, CHECK_LENGTH);
  }

  bool parse(Command &command) const {
    const char *at = text + 1, *end = text + length - CHECK_LENGTH;
    command.letter = text[0];
    for (command.count = 0; at < end; command.count++) {
      if (command.count == MOST_NUMBERS || *at++ != ' ') return false;
      const bool negative = *at == '-';
      const char *first = at += negative;
      uint32_t number = 0;
      while (*at >= '0' && *at <= '9') number = number * 10 + (*at++ - '0');  // The star ends it at the latest.
      if (at == first || at - first > 9) return false;
      command.numbers[command.count] = negative ? -int32_t(number) : int32_t(number);
    }
    return true;
  }
};

class Reply {
 public:
  explicit Reply(const char *word) { strcpy(text, word); }

  Reply &add(const char *word) {
    strcat(strcat(text, " "), word);
    return *this;
  }

  Reply &add(uint32_t number) {
    char digits[11];
    return add(ultoa(number, digits, 10));
  }

  // A line for which there is no room is dropped, and never waited for.
  void send() {
    uint8_t length = strlen(text);
    writeCheck(text, length, text + length);
    length += CHECK_LENGTH;
    text[length++] = '\n';
    if (Serial.availableForWrite() >= length) Serial.write(text, length);
  }

 private:
  char text[40];
};
