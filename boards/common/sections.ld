/* Follows a board's memory.ld. The stack lies at the bottom of RAM, so an overflow faults. */
ENTRY(on_reset)

SECTIONS {
  .text flash_start : {
    KEEP(*(.vectors.core))
    KEEP(*(.vectors.board))
    *(.text .text.* .rodata .rodata.*)
    . = ALIGN(4);
  }
  .stack ram_start (NOLOAD) : {
    stack_bottom = .;
    . += 2048;
    stack_top = .;
  }
  data_image = ADDR(.text) + SIZEOF(.text);
  .data : AT(data_image) {
    data_start = .;
    *(.data .data.*)
    . = ALIGN(4);
    data_end = .;
  }
  .bss (NOLOAD) : AT(ADDR(.bss)) {
    *(.bss .bss.* COMMON)
    . = ALIGN(8);
    bss_end = .;
  }
  .noinit (NOLOAD) : AT(ADDR(.noinit)) { KEEP(*(.noinit)) }
  .arena ALIGN(8) (NOLOAD) : AT(ADDR(.arena)) {
    arena_start = .;
    KEEP(*(.arena))
    ram_used_end = .;
  }
  flash_used_end = data_image + SIZEOF(.data);
  /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame*) }
}
