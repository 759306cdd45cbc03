"""Neural decoders. Only `learning` imports torch, and only `fit` imports `learning`."""
