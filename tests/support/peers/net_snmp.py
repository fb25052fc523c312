"""Net-SNMP's own daemons, on loopback, with no file of the system's."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from railbench.monitor.snmp import MIB_FILE
from tests.support.peers.links import wait_for

# Debian may not ship the IETF's modules. These declare the few names that our MIB imports.
_BASE_MIBS = {
    "SNMPv2-SMI": """
        org OBJECT IDENTIFIER ::= { iso 3 }
        enterprises OBJECT IDENTIFIER ::= { org 6 1 4 1 }
        MODULE-IDENTITY MACRO ::= BEGIN END
        OBJECT-TYPE MACRO ::= BEGIN END
        NOTIFICATION-TYPE MACRO ::= BEGIN END
        Unsigned32 ::= [APPLICATION 2] IMPLICIT INTEGER (0..4294967295)""",
    "SNMPv2-TC": """
        TEXTUAL-CONVENTION MACRO ::= BEGIN END
        DateAndTime ::= TEXTUAL-CONVENTION
            DISPLAY-HINT "2d-1d-1d,1d:1d:1d.1d,1a1d:1d" STATUS current DESCRIPTION "A time."
            SYNTAX OCTET STRING (SIZE (8 | 11))""",
    "SNMPv2-CONF": """
        MODULE-COMPLIANCE MACRO ::= BEGIN END
        OBJECT-GROUP MACRO ::= BEGIN END
        NOTIFICATION-GROUP MACRO ::= BEGIN END""",
}
VERSION_2 = {"community": "lab"}
VERSION_3 = {"user": "lab", "auth_password": "first secret", "privacy_password": "other secret"}
_USER = 'createUser lab SHA-256 "first secret" AES "other secret"'


def program(name, package):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return found or pytest.skip(f"needs {name}, from Debian's package {package}")


def mib_folder(parent):
    folder = parent / "mibs"
    folder.mkdir(exist_ok=True)
    for name, body in _BASE_MIBS.items():
        (folder / f"{name}.txt").write_text(f"{name} DEFINITIONS ::= BEGIN{body}\nEND\n")
    shutil.copy(MIB_FILE, folder)
    return folder


class Daemon:
    """It keeps its port from one `start` to the next."""

    def __init__(self, name, folder):
        self._program, self._process = program(name, name), None
        self._folder = folder / name
        self._folder.mkdir()
        self.log = self._folder / "log"
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _start(self, lines, *options):
        self.stop()
        settings = self._folder / "settings"
        settings.write_text("\n".join([_USER, *lines, ""]))
        self.log.touch()
        starts = self._starts()
        own = dict.fromkeys(("SNMPCONFPATH", "SNMP_PERSISTENT_DIR"), str(self._folder))
        command = [self._program, "-f", "-C", "-c", settings, "-A", "-Lf", self.log, *options]
        command += ["-M", mib_folder(self._folder), "-m", "RAILBENCH-MIB", f"udp:{self.address}"]
        self._process = subprocess.Popen(command, env=os.environ | own)
        wait_for(lambda: self._starts() > starts or self._process.poll() is not None)
        assert self._process.poll() is None, self.log.read_text()

    def _starts(self):
        return self.log.read_bytes().count(b"NET-SNMP version")


class TrapReceiver(Daemon):
    def __init__(self, folder):
        super().__init__("snmptrapd", folder)

    def start(self):
        access = ["authCommunity log lab 127.0.0.1", "authUser log lab priv"]
        self._start(access, "-X", "-n", "-OsQ", "-F", r"TRAP\t%v\tEND\n")

    def traps(self):
        """Each trap, as the MIB lets snmptrapd spell it."""
        lines = re.findall(r"^TRAP\t(.*)\tEND$", self.log.read_text("utf-8"), re.MULTILINE)
        return [
            dict(re.findall(r"railbench(\w+)\.0 = ([^\t]*)", line))
            | {"is": re.search(r"= railbenchAlarm(\w+)", line)[1]}
            for line in lines
        ]

    def story(self):
        """What arrived, less the copies."""
        return list(
            {each["EventId"]: (each["is"], each["AlarmKind"]) for each in self.traps()}.values()
        )


class Agent(Daemon):
    def __init__(self, folder):
        super().__init__("snmpd", folder)

    def start(self, *lines, modules):
        access = ["rocommunity lab 127.0.0.1", "rouser lab priv"]
        self._start([*access, *lines], "-r", "-I", f"system_mib,vacm_conf,usmConf,{modules}")

    def start_as_switch(self, ports):
        """Serves ifTable from files, which `set_port` changes."""
        self._ports = {}
        for number, name in enumerate(ports, 1):
            self.set_port(number, name=name, enabled=1, state=1, errors_in=0, errors_out=0)
        helper = f"{sys.executable} -IS {_TABLE_HELPER} {self._folder / 'ports'}"
        self.start(f"pass_persist {_IF_ENTRY} {helper}", modules="pass_persist")

    def set_port(self, number, **values):
        self._ports[number] = self._ports.get(number, {}) | values
        rows = [
            f"{_IF_ENTRY}.{column}.{each} {kind} {port[field]}\n"
            for field, column, kind in _COLUMNS
            for each, port in self._ports.items()
        ]
        (self._folder / "draft").write_text("".join(rows))
        (self._folder / "draft").replace(self._folder / "ports")


_TABLE_HELPER = Path(__file__).with_name("table_helper.py")
_IF_ENTRY = ".1.3.6.1.2.1.2.2.1"
_COLUMNS = (
    ("name", 2, "string"),
    ("enabled", 7, "integer"),
    ("state", 8, "integer"),
    ("errors_in", 14, "counter"),
    ("errors_out", 20, "counter"),
)
