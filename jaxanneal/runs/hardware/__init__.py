"""Cores, devices and processes."""
