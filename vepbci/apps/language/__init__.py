"""What the spellers share: keys, a language model that learns, and the prior that it gives the decoder."""
