flash_start = 0x08000000;
flash_end = 0x08080000;
state_slots = flash_end;
state_slots_end = 0x080C0000;
model_slots = state_slots_end;
model_slots_end = 0x08100000;
ram_start = 0x20000000;
ram_end = 0x20020000;
