// W1 and W2 as one would write them for ns-3: an event for each slot, a Packet
// for each cell, a tag for its class and birth, and a Queue that can push out.
// Build: c++ -O2 -std=c++17 ns3.cc -lns3-core -lns3-network -o ns3      Run: ns3 w1|w2 SLOTS
#include <ns3/core-module.h>
#include <ns3/network-module.h>

#include <cmath>
#include <cstdio>
#include <ctime>

using namespace ns3;

class CellTag : public Tag {
 public:
  static TypeId GetTypeId() {
    static TypeId id = TypeId("CellTag").SetParent<Tag>().AddConstructor<CellTag>();
    return id;
  }
  TypeId GetInstanceTypeId() const override { return GetTypeId(); }
  uint32_t GetSerializedSize() const override { return 9; }
  void Serialize(TagBuffer b) const override { b.WriteU64(born), b.WriteU8(high); }
  void Deserialize(TagBuffer b) override { born = b.ReadU64(), high = b.ReadU8(); }
  void Print(std::ostream &) const override {}

  uint64_t born = 0;
  bool high = false;
};

static CellTag TagOf(Ptr<const Packet> cell) {
  CellTag tag;
  cell->PeekPacketTag(tag);
  return tag;
}

class PushOutQueue : public Queue<Packet> {
 public:
  bool Enqueue(Ptr<Packet> cell) override { return DoEnqueue(GetContainer().end(), cell); }
  Ptr<Packet> Dequeue() override { return DoDequeue(GetContainer().begin()); }
  Ptr<Packet> Remove() override { return DoRemove(GetContainer().begin()); }
  Ptr<const Packet> Peek() const override { return DoPeek(GetContainer().begin()); }

  // Removes the low cell nearest the tail, if there is one.
  bool PushOut() {
    for (auto at = GetContainer().end(); at != GetContainer().begin();)
      if (!TagOf(*--at).high) return DoRemove(at), true;
    return false;
  }
};

struct Port {
  static constexpr uint32_t capacity = 100;
  bool classes;
  uint64_t slots, slot = 0, came[2] = {}, lost[2] = {}, served = 0, waited = 0;
  int state = 0;
  Ptr<UniformRandomVariable> uniform = CreateObject<UniformRandomVariable>();
  Ptr<PushOutQueue> queue = CreateObject<PushOutQueue>();
  double silent[2];  // the chance of no cell, by state

  Port(bool classes, uint64_t slots) : classes(classes), slots(slots) {
    queue->SetMaxSize(QueueSize(QueueSizeUnit::PACKETS, capacity));
    for (int i : {0, 1}) silent[i] = std::exp(-Mean(i));
  }

  double Mean(int i) const { return (classes ? .9 : .75) * (i ? .1 : 1.9); }

  void Offer() {
    CellTag tag;
    tag.born = slot, tag.high = classes && uniform->GetValue() < .7;
    came[tag.high]++;
    if (tag.high && queue->GetNPackets() == capacity && queue->PushOut()) lost[0]++;
    Ptr<Packet> cell = Create<Packet>(53);
    cell->AddPacketTag(tag);
    if (!queue->Enqueue(cell)) lost[tag.high]++;
  }

  void Slot() {
    if (Ptr<Packet> cell = queue->Dequeue()) served++, waited += slot - TagOf(cell).born;
    double u = uniform->GetValue(), p = silent[state];
    for (int k = 1; (u -= p) >= 0 && p > 0; p *= Mean(state) / k++) Offer();
    if (uniform->GetValue() >= .9) state ^= 1;
    if (++slot < slots) Simulator::Schedule(MicroSeconds(1), &Port::Slot, this);
  }
};

int main(int argc, char **argv) {
  if (argc != 3) return std::fputs("usage: ns3 w1|w2 SLOTS\n", stderr), 2;
  Port port(std::string(argv[1]) == "w2", std::atof(argv[2]));
  std::clock_t start = std::clock();
  Simulator::ScheduleNow(&Port::Slot, &port);
  Simulator::Run();
  std::printf("slots_per_cpu_second=%.4g delay=%.4f loss=%.4g\n", port.slots * double(CLOCKS_PER_SEC) / (std::clock() - start),
              double(port.waited) / port.served, double(port.lost[0] + port.lost[1]) / (port.came[0] + port.came[1]));
  Simulator::Destroy();
}
