"""The claims of Baker, Bejarano, Evans, Judd and Phillips (2014)."""

from taxwright.replication.sales.claims import replicate
