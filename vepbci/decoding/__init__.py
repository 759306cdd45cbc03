"""Decoders, policies and model files: pure numerics, with no clock, stream or screen."""

from vepbci.decoding.base import Decoder
from vepbci.decoding.registry import decoder_names, make_decoder

__all__ = ["Decoder", "decoder_names", "make_decoder"]
