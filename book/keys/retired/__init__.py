"""Keys and models that only a released notebook uses. Readers still have copies of those."""
