/* The counter and the log take the top of the room for firmware, and clips what it leaves. */
diary_slots_end = flash_end;
diary_slots = diary_slots_end - 0x10000;
counter_slots_end = diary_slots;
counter_slots = counter_slots_end - 0x2000;
clip_pages = MIN((flash_used_end + 0xFFF) & ~0xFFF, counter_slots);
ASSERT(flash_used_end <= counter_slots, "With the radio, the model is too large for this flash.")
