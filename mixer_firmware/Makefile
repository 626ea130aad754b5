# Builds the mixer for an Arduino Nano (ATmega328P, 16 MHz).
#   make                            build/mixer.elf and build/mixer.hex
#   make flash PORT=/dev/ttyUSB0    add UPLOAD_BAUD=57600 for a Nano with the old bootloader

BUILD ?= build
PORT ?= /dev/ttyUSB0
UPLOAD_BAUD ?= 115200

MCU := atmega328p
# Not CFLAGS: that often holds options for the host's compiler.
AVR_FLAGS := -mmcu=$(MCU) -DF_CPU=16000000UL -std=gnu11 -O2 -flto -fshort-enums \
	-Wall -Wextra -Wshadow -Werror
SOURCES := $(sort $(wildcard src/*.c))

.PHONY: all flash clean
.DELETE_ON_ERROR:

all: $(BUILD)/mixer.elf $(BUILD)/mixer.hex

$(BUILD)/mixer.elf: $(SOURCES) $(wildcard src/*.h) Makefile
	mkdir -p $(BUILD)
	avr-gcc $(AVR_FLAGS) $(SOURCES) -o $@

$(BUILD)/mixer.hex: $(BUILD)/mixer.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

flash: $(BUILD)/mixer.hex
	avrdude -p $(MCU) -c arduino -P $(PORT) -b $(UPLOAD_BAUD) -U flash:w:$<:i

clean:
	rm -f $(BUILD)/mixer.elf $(BUILD)/mixer.hex
