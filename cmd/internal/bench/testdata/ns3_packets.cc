// W4 as one would write it for ns-3: an event for each arrival and departure, a Packet with a tag for
// its birth, and a DropTailQueue for each class under deficit round robin. Time is in microseconds.
// Build: c++ -O2 -std=c++17 ns3_packets.cc -lns3-core -lns3-network -o ns3_packets      Run: ns3_packets w4 PACKETS
#include <ns3/core-module.h>
#include <ns3/network-module.h>

#include <cstdio>
#include <ctime>

using namespace ns3;

class BirthTag : public Tag {
 public:
  static TypeId GetTypeId() {
    static TypeId id = TypeId("BirthTag").SetParent<Tag>().AddConstructor<BirthTag>();
    return id;
  }
  TypeId GetInstanceTypeId() const override { return GetTypeId(); }
  uint32_t GetSerializedSize() const override { return 8; }
  void Serialize(TagBuffer b) const override { b.WriteU64(born); }
  void Deserialize(TagBuffer b) override { born = b.ReadU64(); }
  void Print(std::ostream &) const override {}

  int64_t born = 0;
};

struct Port {
  static constexpr uint32_t capacity = 100000, quantum[2] = {4500, 1500};
  uint64_t packets, came = 0, lost = 0, served = 0;
  uint32_t held = 0, deficit[2] = {};
  int turn = 0;
  bool topped = false;
  double waited = 0, onFor[2] = {};
  Ptr<UniformRandomVariable> uniform = CreateObject<UniformRandomVariable>();
  Ptr<ExponentialRandomVariable> exponential = CreateObject<ExponentialRandomVariable>();
  Ptr<DropTailQueue<Packet>> lines[2];

  explicit Port(uint64_t packets) : packets(packets) {
    for (int c : {0, 1}) {
      lines[c] = CreateObject<DropTailQueue<Packet>>();
      lines[c]->SetMaxSize(QueueSize(QueueSizeUnit::BYTES, capacity));
      Next(c);
    }
  }

  static Time After(double microseconds) { return NanoSeconds(uint64_t(1000 * microseconds + .5)); }

  // Schedules the next packet of an on-off source.
  void Next(int c) {
    double gap = exponential->GetValue(1 / 2.8, 0);
    for (onFor[c] -= gap; onFor[c] < 0; onFor[c] += exponential->GetValue(50, 0)) gap += exponential->GetValue(50, 0);
    Simulator::Schedule(After(gap), &Port::Arrive, this, c);
  }

  void Arrive(int c) {
    if (++came < packets) Next(c);
    double u = uniform->GetValue(0, 12);
    Ptr<Packet> packet = Create<Packet>(u < 7 ? 64 : u < 11 ? 576 : 1500);
    if (held + packet->GetSize() > capacity) return void(lost++);
    BirthTag tag;
    tag.born = Simulator::Now().GetNanoSeconds();
    packet->AddPacketTag(tag);
    lines[c]->Enqueue(packet);
    held += packet->GetSize();
    if (held == packet->GetSize()) Begin();
  }

  void Begin() {
    for (;; turn ^= 1, topped = false) {
      if (lines[turn]->IsEmpty()) continue;
      if (!topped) deficit[turn] += quantum[turn], topped = true;
      if (lines[turn]->Peek()->GetSize() <= deficit[turn]) break;
    }
    Ptr<Packet> packet = lines[turn]->Dequeue();
    deficit[turn] -= packet->GetSize();
    if (lines[turn]->IsEmpty()) deficit[turn] = 0, turn ^= 1, topped = false;
    Simulator::Schedule(After(packet->GetSize() / 1250.), &Port::Finish, this, packet);
  }

  void Finish(Ptr<Packet> packet) {
    BirthTag tag;
    packet->PeekPacketTag(tag);
    served++, waited += (Simulator::Now().GetNanoSeconds() - tag.born) / 1000., held -= packet->GetSize();
    if (held > 0) Begin();
  }
};

int main(int argc, char **argv) {
  if (argc != 3) return std::fputs("usage: ns3_packets w4 PACKETS\n", stderr), 2;
  Port port(std::atof(argv[2]));
  std::clock_t start = std::clock();
  Simulator::Run();
  std::printf("packets_per_cpu_second=%.4g delay=%.4f loss=%.4g\n", port.came * double(CLOCKS_PER_SEC) / (std::clock() - start),
              port.waited / port.served, double(port.lost) / port.came);
  Simulator::Destroy();
}
