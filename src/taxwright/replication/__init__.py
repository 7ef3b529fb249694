"""The papers' claims, each beside the value that Taxwright computes for it."""

from taxwright.replication.runner import PAPERS, replicate
