"""Renders, streams and the array functions: the engine without a device."""
