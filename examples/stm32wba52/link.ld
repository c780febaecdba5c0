/* arm-none-eabi-gcc -mcpu=cortex-m33 -mthumb -Os -ffunction-sections -nostartfiles -Wl,--gc-sections
 *     -T link.ld -ILIB/include LIB/src/[a-z]*.c main.c flash.c -o port.elf */
ENTRY(on_reset)
MEMORY {
  CODE : ORIGIN = 0x08000000, LENGTH = 256K
  PARTITION : ORIGIN = 0x08040000, LENGTH = 256K /* whole pages of 8 kB */
  RAM : ORIGIN = 0x20000000, LENGTH = 128K
}
partition_start = ORIGIN(PARTITION);
partition_bytes = LENGTH(PARTITION);
stack_top = ORIGIN(RAM) + LENGTH(RAM);
SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text* .rodata*) } > CODE
  .bss : { bss_start = .; *(.bss* COMMON) bss_end = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
}
