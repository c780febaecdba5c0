flash_start = 0x00000000;
flash_end = 0x00022000;
state_slots = flash_end;
state_slots_end = 0x00024000;
model_slots = state_slots_end;
model_slots_end = 0x00040000;
ram_start = 0x20000000;
ram_end = 0x20004000;
