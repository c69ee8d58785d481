"""Simulated devices, each behind the interface of the real one."""
