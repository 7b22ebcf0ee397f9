"""`public/` mirrors introdet/, `engine/` mirrors the engine, and `support/` is what they share."""
