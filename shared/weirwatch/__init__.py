"""What a weir computer and the server have in common: field words, messages and table files."""

__version__ = "0.1.0"
