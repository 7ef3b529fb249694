"""The claims of Beare and Toda (2025)."""

from taxwright.replication.capital.claims import replicate
