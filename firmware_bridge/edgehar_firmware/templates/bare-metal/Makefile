CROSS ?= @cross@
CPU ?= @cpu@
CFLAGS = $(CPU) --specs=@specs@ @compile@
LDFLAGS = @link@

build/firmware.elf: $(wildcard *.[ch] edgehar/* edgehar/loader/*) link.ld Makefile
	mkdir -p build
	$(CROSS)gcc $(CFLAGS) -Iedgehar $(filter %.c,$^) $(LDFLAGS) -Tlink.ld -o $@
	$(CROSS)objcopy -O binary $@ build/firmware.bin
	$(CROSS)size $@

# QEMU prints the name of the emulated serial port. Ctrl-C stops it.
emulate: build/firmware.elf
	@emulator@ -serial pty -kernel $<

clean:
	rm -rf build

.PHONY: emulate clean
