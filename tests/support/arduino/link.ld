ENTRY(on_reset)
SECTIONS {
  .text 0 : { KEEP(*(.vectors)) *(.text* .rodata*) }
  .data 0x20000000 : { *(.data* .bss*) } /* QEMU loads it in place */
  /DISCARD/ : { *(.ARM.exidx*) }
}
