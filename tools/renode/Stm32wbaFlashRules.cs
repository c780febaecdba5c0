// Renode's STM32WBA_FlashController locks and erases, but its flash takes any write, as RAM does,
// and has no ECC. This adds those rules to a range of it, with the bits of ST's stm32wba52xx.h.
using System.Collections.Generic;
using System.IO;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.IRQControllers;
using Antmicro.Renode.Peripherals.Memory;

namespace Antmicro.Renode.Peripherals.MTD
{
    // On the bus, it is the instruction cache's ICACHE_CR.
    public class Stm32wbaFlashRules : IDoubleWordPeripheral, IKnownSize
    {
        public Stm32wbaFlashRules(IMachine machine, MappedMemory flash,
            STM32WBA_FlashController controller, NVIC nvic, string notes)
        {
            bus = (SystemBus)machine.SystemBus;
            this.flash = flash;
            this.controller = controller;
            this.nvic = nvic;
            this.notes = notes;
        }

        public long Size => 0x400;

        public uint ReadDoubleWord(long offset) => offset == 0 ? cacheControl : 0;

        public void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0) cacheControl = value;
        }

        public void Reset()
        {
            programming = eccDetected = false;
            errors = cacheControl = 0;
            nextWord = None;
        }

        public void Watch(ulong start, ulong bytes)
        {
            for(var at = start; at < start + bytes; at += 0x400) bus.SetPageAccessViaIo(at);
            bus.SetHookBeforePeripheralWrite<uint>(controller, WriteRegister);
            bus.SetHookAfterPeripheralRead<uint>(controller, ReadRegister);
            bus.SetHookBeforePeripheralWrite<uint>(flash, WriteWord);
            bus.SetHookBeforePeripheralWrite<ushort>(flash, (_, at) => (ushort)Refuse(SIZERR, at));
            bus.SetHookBeforePeripheralWrite<byte>(flash, (_, at) => (byte)Refuse(SIZERR, at));
            bus.SetHookAfterPeripheralRead<uint>(flash, Read);
            bus.SetHookAfterPeripheralRead<ushort>(flash, Read);
            bus.SetHookAfterPeripheralRead<byte>(flash, Read);
            controller.WriteDoubleWord(NSCR1, LOCK); // Renode's comes out of reset unlocked.
        }

        // As a power cut may: what would be written next looks erased, but fails its ECC.
        public void Tear()
        {
            foreach(var at in written)
            {
                if(IsErased(at + 16)) torn.Add(at + 16);
            }
        }

        private bool IsErased(long at) =>
            !written.Contains(at) && !torn.Contains(at)
            && (flash.ReadQuadWord(at) & flash.ReadQuadWord(at + 8)) == ulong.MaxValue;

        private uint ReadRegister(uint value, long offset)
        {
            if(offset == NSSR) return value | errors;
            if(offset == NSCR1 && programming) return value | PG;
            return offset == ECCR && eccDetected ? value | ECCD : value;
        }

        private uint WriteRegister(uint value, long offset)
        {
            if(offset == NSSR) errors &= ~value;
            if(offset == ECCR && (value & ECCD) != 0) eccDetected = false;
            if(offset != NSCR1 || (controller.ReadDoubleWord(NSCR1) & LOCK) != 0) return value;
            if(nextWord != None) Refuse(PGSERR, nextWord);
            programming = (value & PG) != 0;
            if((value & (PER | STRT)) != (PER | STRT)) return value;
            var page = value >> 3 & 0x7F;
            if(programming || (cacheControl & EN) != 0) Refuse(PGSERR, page * PageBytes);
            written.RemoveWhere(at => at / PageBytes == page);
            torn.RemoveWhere(at => at / PageBytes == page);
            Note("erased", page * PageBytes);
            return value;
        }

        // The chip itself reports a write through the cache in ICACHE_SR.
        private uint WriteWord(uint value, long at)
        {
            if(!programming || (cacheControl & EN) != 0) return Refuse(PGSERR, at);
            if(nextWord == None ? at % 16 != 0 : at != nextWord) return Refuse(PGAERR, at);
            if(nextWord == None && !IsErased(at)) return Refuse(PROGERR, at);
            written.Add(at - at % 16);
            nextWord = at % 16 == 12 ? None : at + 4;
            return value;
        }

        private T Read<T>(T value, long at)
        {
            if(eccDetected || !torn.Contains(at - at % 16)) return value;
            eccDetected = true;
            nvic.SetPendingIRQ(Nmi);
            Note("nmi", at);
            return value;
        }

        // Gives what is there already.
        private uint Refuse(uint error, long at)
        {
            errors |= error;
            nextWord = None;
            Note($"refused with NSSR {error:X2}", at);
            return flash.ReadDoubleWord(at);
        }

        private void Note(string what, long at) => File.AppendAllText(notes, $"{what} at {at:X}\n");

        private const long NSSR = 0x20, NSCR1 = 0x28, ECCR = 0x30, PageBytes = 0x2000, None = -1;
        private const uint PROGERR = 1 << 3, PGAERR = 1 << 5, SIZERR = 1 << 6, PGSERR = 1 << 7;
        private const uint PG = 1 << 0, PER = 1 << 1, STRT = 1 << 16, LOCK = 1u << 31;
        private const uint ECCD = 1u << 31, EN = 1 << 0;
        private const int Nmi = 2;

        private readonly SystemBus bus;
        private readonly MappedMemory flash;
        private readonly STM32WBA_FlashController controller;
        private readonly NVIC nvic;
        private readonly string notes;
        private readonly HashSet<long> written = new HashSet<long>(), torn = new HashSet<long>();
        private bool programming, eccDetected;
        private uint errors, cacheControl;
        private long nextWord = None;
    }
}
