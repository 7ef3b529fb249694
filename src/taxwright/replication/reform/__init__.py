"""The claims of Fullerton and Gan (2003)."""

from taxwright.replication.reform.claims import replicate
