// Runs a sketch in simavr, with its serial port on a pty.
//
//   bench MCU SKETCH.elf HERTZ BOOT_SECONDS PIN...
//
// The PINs are port and bit, such as D2; the first is the photodiode's. As on a real board, opening the port
// resets the chip, and the sketch starts BOOT_SECONDS later; below 0, it runs from the start and never resets.
// Time passes only on command, or with the wall clock after `free`. The end of the input unplugs the board.
//
//   in:  run CYCLES | free | light LEVEL CYCLES_FROM_NOW | poke ADDRESS BYTE | reset | hang | now
//   out: port PATH | open CYCLE | pin CYCLE NAME LEVEL | line CYCLE TEXT | early CYCLE | done CYCLE
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

typedef unsigned long long cycles;
typedef struct {
  const char *name;
  int level;
} pin;

static avr_t *avr;
static avr_irq_t *photodiode, *uart;
static pin pins[64];
static int pin_count, master, is_open, may_send, line_length;
static char line[80];
static double hertz, boot;
static cycles starts_at = -1, passed;  // The chip counts from its last reset; `passed` came before that.

static cycles now(void) { return passed + avr->cycle; }

static double wall(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static avr_irq_t *irq_of(const char *name) {
  return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(name[0]), name[1] - '0');
}

static void pin_changed(avr_irq_t *irq, uint32_t value, void *which) {
  pin *changed = which;
  if (changed->level != (value & 1)) printf("pin %llu %s %d\n", now(), changed->name, changed->level = value & 1);
}

static void byte_sent(avr_irq_t *irq, uint32_t value, void *unused) {
  unsigned char byte = value;
  if (is_open && write(master, &byte, 1) < 0) return;  // Nobody reads, and the byte is lost.
}

static void flow(avr_irq_t *irq, uint32_t value, void *on) { may_send = on != NULL; }
static void no_sleep(avr_t *chip, avr_cycle_count_t length) {}
static avr_cycle_count_t wake(avr_t *chip, avr_cycle_count_t when, void *unused) { return 0; }

static avr_cycle_count_t shine(avr_t *chip, avr_cycle_count_t when, void *level) {
  avr_raise_irq(photodiode, (long)level & 1);
  return 0;
}

// simavr would look at each low interrupt pin on every cycle, for a mode that the sketch does not use.
static void spare_polling(void) {
  for (int number = 0; number < 8; number++) avr_extint_set_strict_lvl_trig(avr, number, 0);
}

// Also after a reset by the chip's watchdog. The pins let go, and their pull-down resistors take them low.
static void (*reset_core)(avr_t *);
static void was_reset(avr_t *chip) {
  if (reset_core) reset_core(chip);
  may_send = 0;
  spare_polling();
  for (int index = 1; index < pin_count; index++) avr_raise_irq(irq_of(pins[index].name), 0);
}

static void reset(void) {
  cycles at = now();
  avr_reset(avr);
  passed = at - avr->cycle;
  starts_at = at + (boot > 0 ? boot * hertz : 0);
}

static void serve_port(void) {
  struct pollfd port = {master, POLLIN};
  poll(&port, 1, 0);
  int was_open = is_open;
  is_open = !(port.revents & POLLHUP);
  if (is_open && !was_open) {
    printf("open %llu\n", now());
    if (boot >= 0) reset();
  }
  unsigned char byte;
  while (port.revents & POLLIN && (may_send || now() < starts_at) && read(master, &byte, 1) == 1) {
    if (now() < starts_at) {
      printf("early %llu\n", now());
      continue;
    }
    avr_raise_irq(uart + UART_IRQ_INPUT, byte);
    if (byte == '\n') printf("line %llu %.*s\n", now(), line_length, line), line_length = 0;
    else if (line_length < sizeof line) line[line_length++] = byte < ' ' || byte > '~' ? '?' : byte;
  }
}

static void run_until(cycles end) {
  spare_polling();
  if (now() < starts_at && now() < end) passed += (end < starts_at ? end : starts_at) - now();
  if (now() < end) avr_cycle_timer_register(avr, end - now(), wake, NULL);
  while (now() < end) {
    if (avr_run(avr) == cpu_Crashed) exit(1);
  }
}

static void load(const char *mcu, const char *path) {
  static elf_firmware_t firmware;
  if (elf_read_firmware(path, &firmware) || !(avr = avr_make_mcu_by_name(mcu))) exit(1);
  firmware.frequency = 16000000;
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->sleep = no_sleep;
  reset_core = avr->reset;
  avr->reset = was_reset;
  uint32_t flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, byte_sent, NULL);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XON, flow, avr);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, flow, NULL);
}

static void make_port(void) {
  master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (master < 0 || grantpt(master) || unlockpt(master)) exit(1);
  struct termios raw;
  int slave = open(ptsname(master), O_RDWR | O_NOCTTY);
  tcgetattr(slave, &raw);
  cfmakeraw(&raw);
  tcsetattr(slave, TCSANOW, &raw);
  close(slave);  // From now on, the master shows a hang-up while nobody has the port open.
  printf("port %s\n", ptsname(master));
}

int main(int count, char **arguments) {
  hertz = atof(arguments[3]), boot = atof(arguments[4]);
  load(arguments[1], arguments[2]);
  photodiode = irq_of(arguments[5]);
  for (; pin_count < count - 5; pin_count++) {
    pins[pin_count].name = arguments[5 + pin_count];
    avr_irq_register_notify(irq_of(pins[pin_count].name), pin_changed, &pins[pin_count]);
  }
  if (boot < 0) starts_at = 0;
  make_port();
  setvbuf(stdin, NULL, _IONBF, 0);
  double origin = 0;
  long lights = 0;
  for (;;) {
    fflush(stdout);
    struct pollfd input = {0, POLLIN};
    int commanded = poll(&input, 1, origin ? 1 : -1) > 0;
    if (origin) {  // The chip catches up first, so that it never hears a byte before that was written.
      run_until((wall() - origin) * hertz);
      serve_port();
    }
    char command[80];
    cycles first, second;
    if (!commanded) continue;
    if (!fgets(command, sizeof command, stdin)) return 0;
    if (sscanf(command, "run %llu", &first) == 1) {
      for (cycles end = now() + first; now() < end;) {
        serve_port();
        run_until(end - now() > 32000 ? now() + 32000 : end);
      }
    } else if (sscanf(command, "light %llu %llu", &first, &second) == 2) {
      avr_cycle_timer_register(avr, second + 1, shine, (void *)(2 * ++lights + (long)first));
    } else if (sscanf(command, "poke %llu %llu", &first, &second) == 2) {
      avr->data[first] = second;
    } else if (!strcmp(command, "free\n")) {
      origin = wall() - now() / hertz;
    } else if (!strcmp(command, "reset\n")) {
      reset();
    } else if (!strcmp(command, "hang\n")) {  // An endless `sleep`, `rjmp .-4` in the last words of the flash.
      avr->pc = avr->flashend - 3;
      memcpy(avr->flash + avr->pc, "\x88\x95\xfe\xcf", 4);
    }
    printf("done %llu\n", now());
  }
}
