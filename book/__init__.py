"""The book's content. Its keys and drawings are installed beside farmlib, as ``farmbook``."""
