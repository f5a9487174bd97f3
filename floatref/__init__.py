"""The float64 reference decoder, which never saturates unless it is told to."""

from floatref.decoder import FloatDecoder

__all__ = ["FloatDecoder"]
