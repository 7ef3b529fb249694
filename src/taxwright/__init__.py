"""Taxwright."""
