"""Finds railbench frames in pcap and pcapng files."""
