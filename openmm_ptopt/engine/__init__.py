"""Dynamics: segments on OpenMM Contexts, the plugin, and the devices that they run on."""
