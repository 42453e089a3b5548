"""Compiling a program once: what decides it, and the cache in which it is kept."""
