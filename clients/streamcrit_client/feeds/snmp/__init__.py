"""Asking devices by SNMP. What their tables mean is in `streamcrit.formats.monitoring.snmp`."""
