"""Watches a station: alarms, lamp currents and SNMP. docs/monitor.md is the reference.

`rules` and `alarms` decide, with no I/O. `store` and `snmp` do the I/O, and `service` joins them.
"""
