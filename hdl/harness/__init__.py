"""The error-rate harness: it feeds a decoder on an FPGA, counts its failures, and keeps them for a host."""
