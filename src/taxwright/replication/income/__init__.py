"""The claims of Spiritus, Lehmann, Renes and Zoutman (2022)."""

from taxwright.replication.income.claims import replicate
