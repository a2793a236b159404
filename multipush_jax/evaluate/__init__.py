"""Compare methods on sets of scenes, and report them as the paper does."""
