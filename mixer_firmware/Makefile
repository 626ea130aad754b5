# Builds the mixer for an Arduino Nano (ATmega328P, 16 MHz).
#   make                            build/mixer.elf and build/mixer.hex

BUILD ?= build

MCU := atmega328p
# Not CFLAGS: that often holds options for the host's compiler.
AVR_FLAGS := -mmcu=$(MCU) -DF_CPU=16000000UL -std=gnu11 -O2 -flto -fshort-enums \
	-Wall -Wextra -Wshadow -Werror
SOURCES := $(sort $(wildcard src/*.c))

.PHONY: all clean
.DELETE_ON_ERROR:

all: $(BUILD)/mixer.elf $(BUILD)/mixer.hex

$(BUILD)/mixer.elf: $(SOURCES) $(wildcard src/*.h) Makefile
	mkdir -p $(BUILD)
	avr-gcc $(AVR_FLAGS) $(SOURCES) -o $@

$(BUILD)/mixer.hex: $(BUILD)/mixer.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

clean:
	rm -f $(BUILD)/mixer.elf $(BUILD)/mixer.hex
