"""The page of `taxwright explore`. It knows no model: keys and results describe themselves."""

from taxwright.explorer.server import serving
