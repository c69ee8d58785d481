"""Carcass surveys that crews enter in the field."""
