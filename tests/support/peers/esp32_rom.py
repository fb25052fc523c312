"""A scripted ESP32 ROM loader and flasher stub on a loopback socket, as esptool sees them."""

import hashlib
import socket
import struct
import threading
import zlib

SYNC, WRITE_REG, READ_REG, MEM_END, SECURITY_INFO = 0x08, 0x09, 0x0A, 0x06, 0x14
BEGIN, DATA, DEFLATE_BEGIN, DEFLATE_DATA, MD5, READ_FLASH = 0x02, 0x03, 0x10, 0x11, 0x13, 0xD2
CHIP_MAGIC_REGISTER, SPI_DATA_REGISTER = 0x40001000, 0x3FF42080


class RomPeer:
    def __init__(self, flash_mib=4, fill=b"\xff", magic=0x00F01D83):
        self.flash = bytearray(fill * (flash_mib << 20))
        self.tables = []  # the partition table's first bytes after each write
        self.loses_writes = False
        jedec_id = 0x40EF | (19 + flash_mib.bit_length()) << 16
        self._registers = {CHIP_MAGIC_REGISTER: magic, SPI_DATA_REGISTER: jedec_id}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.02)
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join(5)
        self._listener.close()

    def _run(self):
        while not self._stopping.is_set():
            try:
                self._link, _ = self._listener.accept()
            except TimeoutError:
                continue
            self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._link:
                pending = b""
                while data := self._link.recv(65536):
                    *packets, pending = (pending + data).split(b"\xc0")
                    for packet in packets:
                        packet = packet.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                        if len(packet) >= 8 and packet[0] == 0:
                            self._serve(packet[1], packet[8:])

    def _send(self, packet):
        escaped = bytes(packet).replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        self._link.sendall(b"\xc0" + escaped + b"\xc0")

    def _answer(self, command, value=0, data=b"", status=b"\0\0"):
        self._send(struct.pack("<BBHI", 1, command, len(data) + 2, value) + data + status)

    def _serve(self, command, data):
        first, second, _, fourth = struct.unpack("<4I", data[:16].ljust(16, b"\0"))
        if command == SYNC:
            for _ in range(8):
                self._answer(command, 0x20120707)
        elif command == SECURITY_INFO:
            self._answer(command, status=b"\1\5")
        elif command == READ_REG:
            self._answer(command, self._registers.get(first, 0))
        elif command == MD5:
            self._answer(command, data=hashlib.md5(self.flash[first : first + second]).digest())
            self.tables.append(bytes(self.flash[0x8000:0x8002]))
        else:
            self._answer(command)
        if command == MEM_END:
            self._send(b"OHAI")
        elif command in (BEGIN, DEFLATE_BEGIN):
            self._at, self._end, self._inflater = fourth, fourth + first, zlib.decompressobj()
        elif command in (DATA, DEFLATE_DATA) and not self.loses_writes:
            block = data[16:] if command == DATA else self._inflater.decompress(data[16:])
            block = block[: self._end - self._at]
            self.flash[self._at : self._at + len(block)] = block
            self._at += len(block)
        elif command == READ_FLASH:
            for at in range(first, first + second, 4096):
                self._send(self.flash[at : at + 4096])
            self._send(hashlib.md5(self.flash[first : first + second]).digest())
