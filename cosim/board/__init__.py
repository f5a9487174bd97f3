"""The error-rate harness in a simulator, behind a serial port like that of a board."""
