// As much of a MAX30003 as plays a file of counts at 250 Hz. Our own model checks the rest.
using System.Collections.Generic;
using System.IO;
using System.Linq;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.SPI;

namespace Antmicro.Renode.Peripherals.Sensors
{
    public class Max30003 : ISPIPeripheral, IGPIOReceiver
    {
        public Max30003(IMachine machine)
        {
            Ready = new GPIO();
            machine.ObtainManagedThread(Convert, 250).Start();
        }

        public GPIO Ready { get; }

        public void Play(string path)
        {
            counts = new Queue<int>(File.ReadLines(path).Select(int.Parse));
        }

        public void Reset() { }

        public void FinishTransmission() { }

        // The select pin frames each command.
        public void OnGPIO(int number, bool high)
        {
            if(high) place = 0;
        }

        public byte Transmit(byte sent)
        {
            lock(fifo)
            {
                if(place++ == 0)
                {
                    command = sent;
                    return 0;
                }
                var part = (place - 2) % 3;
                if(command % 2 == 0)
                {
                    word = (word << 8 | sent) & 0xFFFFFF;
                    if(part == 2) Write(command / 2, word);
                    return 0;
                }
                if(part == 0) word = Read(command / 2);
                return (byte)(word >> 16 - 8 * part);
            }
        }

        private void Convert()
        {
            lock(fifo)
            {
                if(isConverting && counts.Count > 0) fifo.Enqueue(counts.Dequeue());
                Ready.Set(fifo.Count <= registers[ManageInterrupts] >> 19);
            }
        }

        private void Write(int address, int value)
        {
            registers[address] = value;
            if(address == SoftwareReset || address == Synchronize)
            {
                isConverting = address == Synchronize;
                fifo.Clear();
            }
        }

        private int Read(int address)
        {
            if(address == Info) return 0x513000;
            if(address != Burst) return registers[address];
            if(fifo.Count == 0) return EmptyTag << 3;
            var sample = fifo.Dequeue() & 0x3FFFF;
            Ready.Set(true);
            return sample << 6 | (fifo.Count == 0 ? LastTag : 0) << 3;
        }

        private const int ManageInterrupts = 0x04, SoftwareReset = 0x08, Synchronize = 0x09;
        private const int Info = 0x0F, Burst = 0x20, LastTag = 2, EmptyTag = 6;

        private readonly int[] registers = new int[128];
        private readonly Queue<int> fifo = new Queue<int>();
        private Queue<int> counts = new Queue<int>();
        private int place, command, word;
        private bool isConverting;
    }
}
