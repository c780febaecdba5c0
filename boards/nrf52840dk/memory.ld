flash_start = 0x00000000;
flash_end = 0x00078000;
state_slots = flash_end;
state_slots_end = 0x00080000;
model_slots = state_slots_end;
model_slots_end = 0x00100000;
ram_start = 0x20000000;
ram_end = 0x20040000;
