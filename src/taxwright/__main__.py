"""`python -m taxwright`."""

from taxwright.cli import main

main()
