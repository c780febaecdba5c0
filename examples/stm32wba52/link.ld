/* arm-none-eabi-gcc -mcpu=cortex-m33 -mthumb -Os -ffunction-sections -nostartfiles -Wl,--gc-sections
 *     -T link.ld -ILIB/include LIB/src/[a-z]*.c main.c -o port.elf */
ENTRY(on_reset)
SECTIONS {
  .text 0x08000000 : { KEEP(*(.vectors)) *(.text* .rodata*) }
  .bss 0x20000000 : { bss_start = .; *(.bss* COMMON) bss_end = .; }
  stack_top = 0x20020000;
  /DISCARD/ : { *(.ARM.exidx*) }
}
