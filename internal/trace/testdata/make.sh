#!/bin/sh
# Writes the captures in this folder with Wireshark's tools, and merged.tsv with what tshark reads in them.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
packet() { printf '%s\n000000 %s' "$1" "$2"; for _ in $(seq "$3"); do printf ' 00'; done; echo; }

macs='02 00 00 00 00 02 02 00 00 00 00 01'
udp='00 64 00 01 00 00 40 11 00 00 c0 00 02 01 c0 00 02 02 9c 40 9c 41 00 50 00 00'
{
  packet 1900000000.000000001 "$macs 08 00 45 b8 $udp" 72
  packet 1900000000.000400003 "$macs 81 00 a0 0a 08 00 45 28 $udp" 72
  packet 1900000001.250000000 "$macs 08 06 00 01 08 00 06 04 00 01" 38
} >"$work/a.txt"
{
  packet 1900000000.000200002 00 599
  packet 1900000000.999999999 00 99
} >"$work/b.txt"
text2pcap -q -t %s.%f -N eth0 "$work/a.txt" "$work/a.pcapng"
text2pcap -q -t %s.%f -N eth1 -6 2001:db8::1,2001:db8::2 -T 40000,41000 "$work/b.txt" "$work/b.pcapng"
mergecap -I none -w "$work/merged.pcapng" "$work/a.pcapng" "$work/b.pcapng"
editcap --discard-capture-comment "$work/merged.pcapng" merged.pcapng
editcap -F nsecpcap -s 58 merged.pcapng - | zstd -q >headers.pcap.zst
tshark -n -r merged.pcapng -T fields -e frame.time_relative -e frame.len -e ip.dsfield.dscp -e ipv6.tclass.dscp \
  -e vlan.priority >merged.tsv
