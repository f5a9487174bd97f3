"""From a codeword to channel words: modulation, noise, the quantizer, and the combining of repeats.

`choice.link_of` gives the `Link` of a design at one Eb/N0, and a `Channel` sends seeded frames through it.
`awgn` is the quick link for BPSK and QPSK, and `symbols` the general one. Another constellation or receiver
is a subclass of `axes.Axis`.
"""
